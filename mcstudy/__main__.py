"""`python -m mcstudy` is the `mcstudy` command."""

from mcstudy.cli import main

if __name__ == "__main__":
    main(prog_name="mcstudy")
