"""`python -m fullsky` is the `fullsky` command."""

import sys

from _fullsky import main

if __name__ == "__main__":
    sys.exit(main())
