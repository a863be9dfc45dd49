import re
from pathlib import Path

from hucrf.recipe import config

ROOT = Path(__file__).parents[1]


def test_every_setting_is_documented_and_no_other():
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/configuration.md").read_text(), re.MULTILINE)
    documented = set(re.findall(r"`(.*?)`", " ".join(rows)))
    assert documented == set(dict(config.flatten(config.get_config())))


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\((\S*?\.md)#?([\w-]*)\)", page.read_text()):
            headings = re.findall(r"^#+ (.*)", (page.parent / name).read_text(), re.MULTILINE)
            assert anchor in [
                "",
                *(heading.lower().replace(" ", "-").replace("'", "") for heading in headings),
            ], page
