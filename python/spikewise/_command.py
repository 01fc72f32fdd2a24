"""The `spikewise` command, and the folder that it is installed in."""

import os
import signal
import sys

from . import _native


def main() -> int:
    """The console script."""
    return execute(os.path.dirname(os.path.realpath(sys.argv[0])))


def execute(folder: str) -> int:
    """Runs the command line as the binary would if it lay in `folder`, and returns the exit status."""
    # Python's handler would only note Ctrl-C, and raise once the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    _native.set_program_folder(folder)
    return _native.main(sys.argv)


def installed_folder() -> str:
    """Where pip has put the console script of this package."""
    import sysconfig

    for_user = sysconfig.get_paths(sysconfig.get_preferred_scheme("user"))
    site = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    is_users = os.path.realpath(site) == os.path.realpath(for_user["platlib"])
    return for_user["scripts"] if is_users else sysconfig.get_path("scripts")
