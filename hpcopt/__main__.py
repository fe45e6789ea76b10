"""`python -m hpcopt`."""

import sys

from hpcopt.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
