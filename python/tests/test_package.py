"""The package as it is installed."""

import importlib.metadata
import inspect
import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import spikewise

SCRIPT = Path(sysconfig.get_path("scripts"), "spikewise")


def output(*arguments, **options):
    return subprocess.run(arguments, stdout=subprocess.PIPE, text=True, check=True, **options).stdout


def test_all_versions_agree():
    assert spikewise.__version__ == importlib.metadata.version("spikewise")
    assert output(SCRIPT, "--version") == f"spikewise {spikewise.__version__}\n"


def test_the_script_passes_on_the_exit_status():
    assert subprocess.run([SCRIPT, "run", "absent.toml"], capture_output=True).returncode == 2


def test_only_the_first_argument_of_a_function_is_positional():
    functions = [value for name in spikewise.__all__ if inspect.isfunction(value := getattr(spikewise, name))]
    assert len(functions) == 7
    for function in [*functions, spikewise.Spikes]:
        later = list(inspect.signature(function).parameters.values())[1:]
        assert all(parameter.kind is parameter.KEYWORD_ONLY for parameter in later), function


def test_the_command_imports_no_numpy_and_the_library_no_extra():
    script = """
import sys, spikewise._command
print("numpy" in sys.modules)
spikewise.run("masquelier2017_mode2", set={"duration": "1 s"})
print(sorted({"pandas", "neo", "quantities", "h5py", "pynwb", "distributed"} & set(sys.modules)))
"""
    assert output(sys.executable, "-c", script) == "False\n[]\n"


def test_the_types_are_shipped():
    assert {"py.typed", "_native.pyi"} <= {file.name for file in Path(spikewise.__file__).parent.iterdir()}


@pytest.fixture
def environment(tmp_path):
    """A second environment with this package and its script, whose folders a test may write to."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    shutil.copy(SCRIPT, tmp_path / "venv/bin")
    return tmp_path / "venv/bin"


def test_plugins_beside_the_script_are_found(environment, build_plugin):
    library = build_plugin(environment)
    os.symlink(environment / "spikewise", "linked")
    flags = ["models", "triangular", "--plugin=triangular"]
    sites = {"PYTHONPATH": os.pathsep.join([str(Path(spikewise.__file__).parents[1]), sysconfig.get_path("platlib")])}
    for program in [["./linked"], [environment / "python", "-m", "spikewise"]]:
        assert "half_width" in output(*program, *flags, env=os.environ | sites)
    changes = {"duration": "1 s", "plugins": ["triangular"]}
    call = f"import json, spikewise; print(json.dumps(spikewise.run('masquelier2017_mode2', set={changes}).summary))"
    summary = json.loads(output(environment / "python", "-c", call, env=os.environ | sites))
    assert summary["plugins"][0]["path"] == str(library)
