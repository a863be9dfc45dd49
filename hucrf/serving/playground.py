"""The page on which to try queries, and what it is told about each."""

from __future__ import annotations

import base64
import hashlib
import importlib.resources
import re
from typing import Any

import numpy as np

from hucrf.analysis import search_steps
from hucrf.query.baselines import Baselines
from hucrf.query.statistics import CatalogStatistics
from hucrf.tagger import Tagger

_EXAMPLES, _LONGEST_VALUE, _SHORTEST_MISTYPED = 5, 25, 6


def page() -> tuple[bytes, str]:
    """The HTML with its script inside, and the policy under which a browser may run it."""
    folder = importlib.resources.files(__package__)
    script = b"<script>" + folder.joinpath("playground.js").read_bytes() + b"</script>"
    html = folder.joinpath("playground.html").read_bytes().replace(b"<script></script>", script)
    rules = ["default-src 'none'", "connect-src 'self'", "img-src data:", "base-uri 'none'"]
    for element, code in re.findall(rb"<(script|style)>(.*?)</\1>", html, re.DOTALL):
        # Browsers hash the text with its line ends made Unix ones.
        digest = base64.b64encode(hashlib.sha256(code.replace(b"\r\n", b"\n")).digest())
        rules.append(f"{element.decode()}-src 'sha256-{digest.decode()}'")
    return html, "; ".join(rules)


def answer(tagger: Tagger, text: str, product: str | None) -> dict[str, Any]:
    """The spans and the steps of a query, the products of plain BM25, and example queries."""
    found = tagger.tag([text])[0].to_json() | search_steps.follow(tagger, text, product)
    if statistics := tagger._model.filters:
        found["examples"] = examples(statistics)
        if statistics.products:
            plain = Baselines(statistics).plain(text)
            found["plain_bm25"] = tagger._searcher.results(plain, 10).to_json()
    return found


def examples(statistics: CatalogStatistics) -> list[str]:
    """Two values each of a few records. The second has a typo, and the third a limit on price."""
    index, found = statistics.index, list[str]()
    for record in np.linspace(0, index.size - 1, _EXAMPLES + 2).astype(int)[1:-1].tolist():
        own = sorted(index.values_in(record).tolist())
        by_field = {index.arrays["value_fields"][n]: index.values[n].lower() for n in own}
        values = [v for v in by_field.values() if len(v) <= _LONGEST_VALUE and v[:1].isalpha()]
        if not values and statistics.products:
            values = statistics.products.titles[record].lower().split()
        text = " ".join(values[:2])
        longest = max(text.split(), key=len, default="")
        if len(found) == 1 and len(longest) >= _SHORTEST_MISTYPED:
            text = text.replace(longest, longest[:3] + longest[4:])
        prices = [n for n, column in enumerate(statistics.columns) if column.role == "price"]
        if len(found) == 2 and prices and (price := statistics.amounts[prices[0], record]) > 0:
            text += f" < {price / statistics.columns[prices[0]].scale + 1:.0f}"
        found.append(text)
    return list(filter(None, dict.fromkeys(found)))
