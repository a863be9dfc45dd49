"""Write the table of docs/configuration.md from the settings: `python -m tests.settings_table`."""

from pathlib import Path

from hucrf.config import keys
from hucrf.config.declaration import declared, expected
from hucrf.config.settings import Config

PAGE = Path(__file__).parents[1] / "docs/configuration.md"
HEADING = "| Key | Default | Meaning |\n| --- | --- | --- |\n"


def page():
    """The page as it should be. The table is its last part."""
    defaults = keys.flatten(Config())
    rows = (_row(key, defaults[key], field) for key, field in declared(Config).items())
    return PAGE.read_text().split(HEADING)[0] + HEADING + "".join(rows)


def _row(key, default, field):
    meaning = field.metadata["help"]
    if expected(field).startswith("one of"):
        meaning += f"; {expected(field)}"
    return f"| `{key}` | {'none' if default == '' else f'`{default}`'} | {meaning} |\n"


if __name__ == "__main__":
    PAGE.write_text(page())
