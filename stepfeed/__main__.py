"""`python -m stepfeed`, for when the `stepfeed` command is not on the PATH."""

from stepfeed.cli import main

if __name__ == "__main__":
    main()
