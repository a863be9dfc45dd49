"""The docs mark each measured table with `<!-- benchmark: NAME N -->`: that benchmark's Nth."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
TABLE = r"(?:^\|.*\n)+"
MARK = re.compile(rf"^(<!-- benchmark: (\w+) (\d+) -->\n)({TABLE})?", re.M)


def update(name: str, output: str, folder: Path = DOCS) -> None:
    tables = re.findall(TABLE, output, re.M)

    def renewed(mark: re.Match[str]) -> str:
        return mark[1] + tables[int(mark[3]) - 1] if mark[2] == name else mark[0]

    for page in folder.rglob("*.md"):
        page.write_text(MARK.sub(renewed, page.read_text("utf-8")), "utf-8")
