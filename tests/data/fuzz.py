"""Fuzz our own parsers: `pip install atheris`, then `python -m tests.data.fuzz -max_total_time=60`.

Any input must be read, or refused with an InputError.
"""

import contextlib
import logging
import sys
import tempfile
from pathlib import Path

SEEDS = [
    b"red\tB-x\nhat\tO\n\na\t?\nb\tB-x|I-x\n",
    b"Sentence #,Word,Tag\n1,a,B-x\n,b,O\n",
    b"1\ta\ta\tN\tN\t_\t0\tr\t_\t_\n",
    b"(S (NN a) (VB b))\n",
    b'- intent: a\n  - [b](c) [d]{"entity": "e"}\n',
    b'{"text": "a b", "spans": [{"start": 0, "end": 1, "label": "x"}], "partial": true}\n',
    b'{"tokens": ["a"], "tags": ["B-x"], "weight": 2, "vectors": [[1]], "allowed": ["?"]}\n',
    b'[{"data": {"text": "a"}, "annotations": [{"result": [{"type": "labels", "value": '
    b'{"start": 0, "end": 1, "text": "a", "labels": ["x"]}}]}]}]',
    b"phrase\tclass\tstratum\na\tb\t1\n",
    b'query;n\n"a b";1\n',
    b'{"items": ["a", 1.0]}\n["b", "c"]\n',
    b"<ul><li><a>a</a>, <i>b</i><li>c</ul><table><tr><td rowspan=2>a<td>b<tr><td>c</table>",
    b"\\data\\\nngram 1=1\n\n\\1-grams:\n-1\ta\t-0.5\n\n\\end\\\n",
    b'<script type="application/ld+json">{"@type": "Movie", "name": "a"}</script>',
    b"01\ta\t3\n",
    b"a 1 0\nb 0 1\n",
    b"a, b => c\nd, e\n",
    b"type: entity\nname: a\nvalues:\n- [b, c]\n---\ntype: intent\nutterances:\n- a [b](c)\n",
    b"+---+---+\n| a | b |\n+---+---+\n| 1 | 2 |\n",
    b"a    b\n---  ---\n1    2\n(1 row)\n",
    b'Here:\n1. "a"\n2. <b>c</b>\n3. [d]e [f : g]\n',
    b"a/B-x b/O\n",
    b"A title\n\na\tb\nc\td\n",
    b"a =>\n SYNONYM(0.5): f:b\n",
    b"term,Synonym 1,synonyms\na,b,c|d\n",
    b'2025-01-02 10:00 params={q=a+b} query="c"\n',
    b"id,name,Option Name 1,Option Value 1,specs\n1,a,b,c,d: e; f=g\n,,b,h,d:i;f:j\n",
    b'{"Item": {"a": {"M": {"b": {"L": [{"S": "c"}]}}}}}\n{"Item": {"a": {"N": "1"}}}\n',
    b'{"data": {"items": [{"values": {"a": [{"locale": null, "data": {"unit": "g"}}]}}]}}\n{}\n',
    b'{"query": "a", "judgments": {"b": 1}}\n{"prices": {"price": "1", "currency_minor_unit": 2}}',
    b'{"majorDimension": "COLUMNS", "values": [["a", "b"], ["c"]]}',
    b'{"tokenized_text": ["a"], "ner": [[0, 0, "x"]]}\n',
    b'{"input": "a", "job": {"slots": [{"type": "x", "value": "a"}]}}\n',
    b'{"messages": [{"role": "user", "content": "a"}, {"role": "assistant", "content": "{}"}]}\n'
    * 2,
    b"query,entity,label,marked\na b,a,x,[a](x) b\n",
    b"text;spans\na b;[(0, 1, 'x')]\n",
]
SEEDS += [
    path.read_bytes()
    for path in sorted((Path(__file__).parent / "exports").rglob("*.*"))
    if path.suffix != ".parquet" and path.stat().st_size < 2000
]


def read_in_every_way(content, path):
    import hucrf
    from hucrf import extraction
    from hucrf.data import cluster_files, headings, lexicons, queries, synonyms, writing
    from hucrf.data.tables import contents, pairs, staging
    from hucrf.features import vector_sources
    from hucrf.lexicons import lists
    from hucrf.topics import arpa

    def as_catalog(path):
        """All that comes before DuckDB."""
        staged = staging.stage(str(path), path.with_name("staged"), "", None)
        if staged.layout == "delimited":
            heading = headings.by_shape(staged.head, "", False)
            rows = pairs.of_cells(contents.load(path).rows(heading), heading.written)
            staging.flattened(rows, path.with_name("flat"), "")

    path.write_bytes(content)
    readers = (
        lambda path: writing.as_conll(hucrf.read_labelled(path)),
        lambda path: list(lexicons.read(path)),
        lambda path: list(lists.read([path])),
        lambda path: vector_sources.load(str(path), 2),
        queries.read,
        cluster_files.read,
        arpa.read,
        lambda path: list(extraction.extract([path])),
        synonyms.read_source,
        as_catalog,
    )
    accepted = 0
    if content.startswith(b"PAR1"):
        return accepted  # DuckDB parses those
    for read in readers:
        with contextlib.suppress(hucrf.InputError):
            read(path)
            accepted += 1
    return accepted


if __name__ == "__main__":
    import atheris

    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as corpus:
        with atheris.instrument_imports(include=["hucrf"]):
            for number, seed in enumerate(SEEDS):
                read_in_every_way(seed, Path(corpus, str(number)))
        atheris.Setup([*sys.argv, corpus], lambda data: read_in_every_way(data, Path(folder, "f")))
        atheris.Fuzz()
