from benchmarks import pages as benchmark
from hucrf.extraction import induction, records


def test_five_pages_teach_a_site_of_two_hundred(data):
    site = benchmark.swde_sites(data / "pages/swde/swde.tar.gz")["book-booksamillion"]
    scores = benchmark.score_site(site, induction.KINDS, records.OTHER_PAGES)
    assert len(scores) == 5
    assert min(score.values for score in scores.values()) >= 0.95


def test_markup_of_shop_pages(data):
    folder = data / "pages/product_pages"
    counts = benchmark.product_counts(folder / "product_pages.tar.gz", folder / "ground-truth.json")
    assert min(right for _, _, right in counts.values()) >= 21


def test_markup_samples(data):
    results = benchmark.sample_results(data / "pages/markup_samples/markup_samples.tar.gz")
    assert all(same for name, same in results.items() if name.endswith(".jsonld"))
    assert sum(results.values()) >= 19
