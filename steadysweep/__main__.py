"""`python -m steadysweep` is the `steadysweep` command."""

from steadysweep.cli import main

if __name__ == "__main__":
    main()
