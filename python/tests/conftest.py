import os
import subprocess
import sys

import pytest
from support import ROOT


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SPIKEWISE_PLUGIN_PATH", raising=False)


@pytest.fixture(scope="session")
def command():
    """Runs the binary that SPIKEWISE_BINARY names, or else the package's own command."""
    program = (
        [os.environ["SPIKEWISE_BINARY"]] if "SPIKEWISE_BINARY" in os.environ else [sys.executable, "-m", "spikewise"]
    )

    def execute(*arguments, status=0):
        done = subprocess.run([*program, *map(str, arguments)], capture_output=True, text=True, timeout=300)
        assert done.returncode == status, done.stderr
        return done

    return execute


@pytest.fixture(scope="session")
def build_plugin():
    """Compiles the example in C, the jitter `triangular`, into a folder."""

    def build(folder, *flags):
        folder.mkdir(exist_ok=True)
        library = folder / ("libtriangular.dylib" if sys.platform == "darwin" else "libtriangular.so")
        source, include = ROOT / "plugins/examples/c/triangular.c", ROOT / "plugins/sdk/include"
        subprocess.run(["cc", "-shared", "-fPIC", *flags, "-I", include, source, "-o", library], check=True)
        return library

    return build
