import re

import pytest

import hucrf
from tests.docs import examples, reference
from tests.docs.examples import ROOT


@pytest.mark.parametrize("page", reference.PAGES, ids=lambda page: page.stem)
def test_a_reference_page_matches_the_source(page):
    assert page.read_text("utf-8") == reference.text(page), "run python -m tests.docs.reference"


def test_the_python_reference_has_every_public_name():
    listed = re.findall(r"^::: hucrf\.(\w+)", (reference.FOLDER / "python.md").read_text(), re.M)
    assert set(listed) >= set(hucrf.__all__)


def test_links_lead_somewhere_in_the_plain_files():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "code", page.read_text("utf-8"), flags=re.S)
        for name, anchor in re.findall(r"\]\((?!http)([^\s#)]*)#?([\w-]*)\)", prose):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
                slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in slugs, (page, name)


def test_shown_output_may_differ_only_by_rounding_and_marked_gaps():
    printed = ["reading", "brand is Acme  (0.97)", "F1  91.48 on 200", "done"]
    assert examples.excerpt(["...", "brand is Acme (0.99)", "..."], printed)[1] == printed[1]
    assert examples.excerpt(["...", "F1 92.10 on 200", "done"], printed)
    for wrong in (
        "brand is Acme (0.80)",
        "color is Acme (0.97)",
        "F1 85.00 on 200",
        "F1 91.48 on 2",
    ):
        assert examples.excerpt(["...", wrong, "..."], printed) is None
    assert examples.excerpt(printed[:-1], printed) is None


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """Each page's examples with what they printed. Later pages use what earlier ones made."""
    terminal = examples.Terminal(tmp_path_factory.mktemp("reader"))
    return {page: list(terminal.follow(page)) for page in examples.pages()}


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in examples.pages() if examples.EXAMPLE.search(page.read_text("utf-8"))],
    ids=lambda page: page.stem,
)
def test_the_examples_print_what_the_page_shows(followed, page):
    wrong = [
        "\n".join([example["code"], *printed])
        for example, printed in followed[page]
        if example["shown"] and examples.excerpt(example["shown"].splitlines(), printed) is None
    ]
    assert not wrong, "\n\n".join([*wrong, "If that is right, run make refresh-docs."])


@pytest.mark.slow
def test_the_tutorials_clicks_and_the_fifty_labels_help(followed):
    def scores(page, row):
        lines = (line for _, printed in followed[ROOT / "docs" / page] for line in printed)
        return [float(line.split()[-2]) for line in lines if re.match(rf"{row}  ", line)]

    for before, after in (
        scores("tutorial.md", "hucrf"),
        scores("how-to/improve-a-slot.md", "all spans"),
    ):
        assert after > before
