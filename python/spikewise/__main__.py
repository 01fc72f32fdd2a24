"""`python -m spikewise`."""

import sys

from ._command import execute, installed_folder

if __name__ == "__main__":
    sys.exit(execute(installed_folder()))
