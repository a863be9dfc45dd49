"""`python -m hucrf` is the `hucrf` command."""

from hucrf.cli.main import run

if __name__ == "__main__":
    run()
