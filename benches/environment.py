"""The virtual environment of the programs that spikewise is measured against."""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

import harness

PEERS = harness.ROOT / "benches" / "peers"


def add_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--venv", type=Path, default=harness.ROOT / "target" / "peers", help="where the peers go")


def recent_python() -> str:
    """An interpreter that Brian 2.10 supports."""
    installed = sorted(Path.home().glob(".pyenv/versions/3.1[2-9]*/bin/python"))
    for candidate in (sys.executable, shutil.which("python3.12"), shutil.which("python3.13"), *installed):
        check = "import sys; sys.exit(sys.version_info < (3, 12))"
        if candidate and subprocess.run([candidate, "-c", check], capture_output=True).returncode == 0:
            return str(candidate)
    sys.exit("The peers need Python 3.12 or later: run this script with one.")


def install_peers(environment: Path) -> Path:
    """The interpreter of a virtual environment that holds the peers."""
    python = environment / "bin" / "python"
    if not python.exists():
        subprocess.run([recent_python(), "-m", "venv", environment], check=True)
    install = ["-m", "pip", "install", "--quiet", "--requirement", str(PEERS / "requirements.txt")]
    subprocess.run([python, *install], check=True)
    return python
