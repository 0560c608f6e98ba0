"""`python -m eeggraphs`."""

import sys

from eeggraphs.cli import main

if __name__ == "__main__":
    sys.exit(main())
