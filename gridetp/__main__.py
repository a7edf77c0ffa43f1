"""`python -m gridetp` is the `gridetp` command."""

import sys

from gridetp.cli import main

if __name__ == "__main__":
    sys.exit(main())
