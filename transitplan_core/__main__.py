"""`python -m transitplan_core` is the `transitplan` command."""

from transitplan_core.cli.main import main

if __name__ == "__main__":
    main()
