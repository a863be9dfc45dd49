import re
from pathlib import Path

from tests import settings_table

ROOT = Path(__file__).parents[1]


def test_the_table_of_settings_matches_their_declarations():
    assert settings_table.PAGE.read_text() == settings_table.page()


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\((\S*?\.md)#?([\w-]*)\)", page.read_text()):
            headings = re.findall(r"^#+ (.*)", (page.parent / name).read_text(), re.MULTILINE)
            assert anchor in [
                "",
                *(heading.lower().replace(" ", "-").replace("'", "") for heading in headings),
            ], page
