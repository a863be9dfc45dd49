"""Run benchmarks by name. Each prints the Markdown tables that the docs hold."""

import argparse
import contextlib
import importlib
import io
import logging
import os
import platform
import sys

NAMES = {
    "search": "products on five shops against plain and tuned BM25, in OpenSearch and Tantivy",
    "engines": "the same models in Solr and Meilisearch",
    "stability": "how many other queries a few more labels or clicks change",
    "ranking": "what spans, word vectors and clicks add to the ranking, and faulty logs",
    "default_weights": "fit the default ranking, and score each shop with itself left out",
    "search_scale": "indexing and parsing with a million generated products; ten million clicks",
    "taggers": "F1 on five sets against CRFsuite",
    "grocery": "spans on a real grocery shop, against CRFsuite with the same catalog",
    "hardware": "brand filters on a real hardware shop",
    "transformer": "`transformer` and `distilled` with 100 labels, against PyTorch",
    "all_labels": "`transformer` with all the labels of three sets",
    "vectors": "English against multilingual vectors on Russian queries",
    "values": "canonical values on four dialogue services",
    "training_speed": "cold training against CRFsuite",
    "tagging": "tagging against CRFsuite, and parsing against symspellpy",
    "serving": "`GET /parse` under wrk, and ten minutes of load with model swaps",
    "chain": "log Z with gradients, and Viterbi, against five peers",
    "other_text": "the defaults against CRFsuite on 100 examples, long and cased text",
    "ocr": "hidden units on the OCR letters",
    "hidden_units": "CRF, HUCRF and HUCRF+ on eight sets",
    "dense_units": "hidden units over word vectors and a catalog, also coupled",
    "pretraining": "pre-training on 50,000 raw queries, with large and small output weights",
    "click_systems": "the paper's four systems on real and simulated clicks, and the projection",
    "click_scale": "mining ten million generated clicks, locally and on Spark",
    "lexicons": "what lexicons grown from real and derived lists add by default",
    "list_algorithms": "the paper's two algorithms for lists, by word accuracy",
    "topic_models": "the topic models on the movie benchmark, one part at a time",
    "topic_speed": "the fast sampler against tomotopy",
    "semisupervised": "the six semi-supervised systems, for slots",
    "parts_of_speech": "the same six, from newswire to 115,000 raw questions",
    "smoothing": "MTR's posteriors against the CRF's, its trace, and choices in a round",
    "sources": "what each source adds on the movie benchmark",
    "wrong_sources": "what a wrong source costs; calibration",
    "suggestions": "labels chosen by `suggest` against random ones",
    "estimator": "the scikit-learn estimator against sklearn-crfsuite",
    "device": "check the device at hand against NumPy, and time it",
    "pages": "wrapper induction and schema.org markup",
}


class _Tee(io.StringIO):
    def write(self, text: str) -> int:
        print(text, end="", file=sys.__stdout__, flush=True)
        return super().write(text)


def listing() -> str:
    return "\n".join(f"  {name:<16}{summary}" for name, summary in NAMES.items())


def run(name: str) -> str:
    """What the benchmark printed."""
    logging.getLogger("hucrf").setLevel(logging.ERROR)
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"\n## {name}: {machine}")
    with contextlib.redirect_stdout(_Tee()) as output:
        importlib.import_module(f"benchmarks.{name}").main()
    return output.getvalue()


def main() -> None:
    parser = argparse.ArgumentParser(
        epilog=listing(), formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "names",
        nargs="*",
        default=["training_speed", "tagging", "chain"],
        help="default: the three of speed",
    )
    names = parser.parse_args().names
    if unknown := set(names) - set(NAMES):
        parser.error(f"unknown benchmark {unknown.pop()!r}")
    for name in names:
        run(name)


if __name__ == "__main__":
    main()
