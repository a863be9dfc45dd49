"""Regenerate the docs' tables and figures, by the name of their benchmark.

python -m launch.reproduce taggers lexicons --write
"""

from absl import app, flags

from benchmarks import __main__ as benchmarks
from benchmarks import documents

WRITE = flags.DEFINE_bool("write", False, "Put the tables into the docs.")


def main(arguments: list[str]) -> None:
    names = arguments[1:]
    if not names or set(names) - set(benchmarks.NAMES):
        raise app.UsageError(f"name some of these:\n{benchmarks.listing()}")
    for name in names:
        output = benchmarks.run(name)
        if WRITE.value:
            documents.update(name, output)


if __name__ == "__main__":
    app.run(main)
