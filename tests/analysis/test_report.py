import json
import shutil

import numpy as np
import pytest
import scipy.stats

import hucrf
from hucrf.cli.demo import EXAMPLE
from hucrf.cli.main import main
from hucrf.evaluation import errors, uncertainty

MARKUP = '<img src=x onerror="document.title=1"></table><script>document.title=1</script> {{7*7}}'
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    records = [r.to_json() for r in hucrf.read_labelled(EXAMPLE / "held_out.txt")]
    records.append({"text": MARKUP, "spans": [{"start": 0, "end": 4, "label": '"><b>'}]})
    (folder / "test.jsonl").write_text("\n".join(map(json.dumps, records)))
    sources = {"catalog": EXAMPLE / "catalog.csv", "clicks": EXAMPLE / "clicks.tsv"}
    config = {"source_selection.folds": 0, "clicks.narrowing": 0}
    hucrf.train(EXAMPLE / "labelled.txt", workdir=folder, config=config, **sources)
    assert main(["report", "--model", str(folder), str(folder / "test.jsonl"), "--ablate"]) == 0
    return folder / "report.html"


@pytest.mark.slow
def test_the_page_has_every_part(report):
    html = report.read_text()
    titles = [
        "Scores",
        "Commonest confusions",
        "Calibration",
        "Training: loss",
        "Click funnel",
    ]
    assert all(f"<h2>{title}</h2>" in html for title in [*titles, "Coverage: catalog", "Errors"])
    assert "<h2>Calibration of filters</h2>" in html
    assert "<td>--catalog and --clicks<td>" in html
    assert "<img" not in html


@pytest.mark.slow
def test_in_a_browser_text_stays_text_and_the_filters_work(report):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page, requests = (
            playwright.chromium.launch(executable_path=browser, args=QUIET).new_page(),
            [],
        )
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        rows = page.locator("#errors tbody tr:visible")
        assert rows.count() > 1
        page.fill("#words", "ONERROR")
        assert rows.count() == 1
        assert MARKUP[4:] in rows.inner_text()
        page.fill("#words", "")
        page.select_option("#slot", '"><b>')
        assert (rows.count(), page.inner_text("#shown")) == (1, "1")
        assert page.title().startswith("hucrf")
        page.set_viewport_size({"width": 320, "height": 640})
        assert page.evaluate("document.documentElement.scrollWidth") == 320
        assert requests == [report.as_uri()]


def test_a_bare_model_has_a_report_too(run, tagger, tmp_path):
    tagger.save(tmp_path)
    assert "there are no scores" in run("report", "--model", tmp_path, "--output", "-").out


def test_the_training_file_is_not_taken_for_a_test(run, workdir):
    flags = "report", "--model", workdir, "--output", "-"
    done = run(*flags, EXAMPLE / "labelled.txt")
    assert "so that score is too high" in done.out
    assert "trained on these labelled queries" in done.err
    assert "too high" not in run(*flags, EXAMPLE / "held_out.txt").out


def test_it_opens_with_the_verdict_and_what_to_mend(run, untidy, write):
    rows = (f"laptop under {n},S00{k},1\n" for n in range(410, 420) for k in range(10))
    flags = "--judgements", write("query,id,grade\n" + "".join(rows), "j.csv")
    flags += "--queries", write("kayak\n" * 3 + "laptop\n")
    opening = run("report", "--model", untidy / "run", *flags, "--output", "-").out.split("<main>")[
        0
    ]
    assert '<p id="verdict"><b>Yes.</b>' in opening
    assert "queries of your judgements, hucrf scores" in opening
    assert "<q>kayak</q> finds nothing (3 searches)" in opening


def test_intervals_match_the_binomial_where_f1_is_an_accuracy():
    gold = [hucrf.Record("a", [hucrf.Span(0, 1, "x", "a")])] * 400
    guesses = [hucrf.Tagged("a", [hucrf.Span(0, 1, "xy"[n % 4 == 0], "a")]) for n in range(400)]
    expected = np.array(scipy.stats.binom.interval(0.95, 400, 0.75)) / 400
    assert uncertainty.intervals(gold, guesses)[uncertainty.ALL] == pytest.approx(
        expected, abs=0.008
    )


def test_each_kind_of_confusion():
    def spans(*rows):
        return [hucrf.Span(*row, "") for row in rows]

    true = spans((0, 2, "a"), (3, 6, "a"), (7, 8, "b"), (12, 13, "b"))
    found = errors.confusions(true, spans((0, 2, "b"), (3, 5, "a"), (9, 10, "c"), (12, 13, "b")))
    assert set(found) == {
        ("a", "b"),
        ("a", errors.BOUNDARY),
        ("b", errors.NOTHING),
        (errors.NOTHING, "c"),
    }
