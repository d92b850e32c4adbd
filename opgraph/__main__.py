"""`python -m opgraph` is the `opgraph` command."""

from opgraph.cli import main

if __name__ == "__main__":
    main(prog_name="opgraph")
