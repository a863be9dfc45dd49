"""Queries as HTML with their spans marked. Text is always escaped."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Sequence

from markupsafe import Markup

from hucrf.data.records import Record, Span, Tagged

_MARK = Markup(
    '<mark style="background:hsl({hue} 75% 86%);color:#111;padding:0 .2em;border-radius:.2em" '
    'title="{title}">{text} <small style="opacity:.7">{label}</small></mark>'
)


class Shown(Markup):
    def _repr_html_(self) -> str:
        return str(self)


def marked(text: str, spans: Sequence[Span]) -> Markup:
    html, end = Markup(), 0
    for span in spans:
        hue = zlib.crc32(span.label.encode(errors="replace")) % 360
        title = "" if span.probability is None else f"probability {span.probability:.2f}"
        html += text[end : span.start]
        html += _MARK.format(hue=hue, title=title, text=span.text, label=span.label)
        end = span.end
    return html + text[end:]


def highlight(items: Iterable[Record | Tagged]) -> Markup:
    """Show queries with their spans in colour.

    Args:
        items: Results of `Tagger.tag`, or records from `read_labelled`.

    Returns:
        A string of HTML, which a notebook displays. The queries' text is escaped.
    """
    lines = (marked(item.text, item.spans) for item in items)
    return Shown("\n").join(Markup('<p dir="auto">{}</p>').format(line) for line in lines)
