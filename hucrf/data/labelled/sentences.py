"""Tokens with tags, as many layouts hold them, turned into records."""

from __future__ import annotations

import functools
import itertools
import logging
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

from hucrf.data import tags
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record, Span
from hucrf.errors import InputError
from hucrf.text import folding

log = logging.getLogger(__name__)

_OTHER_SPELLING = re.compile(r"([BIbi])(?:[-_](.+))?")
_MANY_TAGS = 8


class Sentence(NamedTuple):
    origin: str
    tokens: list[str]
    tags: list[str]
    weight: float = 1.0
    vectors: Any = None


def to_records(sentences: Sequence[Sentence], options: ReadOptions) -> list[Record]:
    """Read the tags of one file under one scheme, and warn once about repairs."""
    sentences = _name_numbered_tags(sentences, options)
    for spellings in (_in_one_width, _from_attributes, _without_dashes, _with_usual_prefixes):
        distinct = _distinct_tags(sentences)
        if options.scheme != "plain" and (names := spellings(distinct)):
            sentences = [s._replace(tags=[names.get(t, t) for t in s.tags]) for s in sentences]
    distinct = _distinct_tags(sentences) - {options.unknown_tag}
    scheme = "plain" if options.scheme == "plain" else tags.detect_scheme(distinct)
    if options.scheme == "spans" and scheme == "plain":
        scheme = "iob"
    elif options.scheme == "auto" and scheme != "plain":
        _warn_if_plain(sentences, distinct)
    open_tags = set(filter(tags.is_open, distinct)) | {options.unknown_tag}
    records, repairs = [], []
    # Short queries repeat their tags.
    chunks_of = functools.lru_cache(1 << 15)(functools.partial(tags.chunks, scheme=scheme))
    for origin, tokens, written, weight, vectors in sentences:
        if len(tokens) != len(written):
            raise InputError(
                f"{origin}: {len(tokens)} tokens but {len(written)} tags; give each token one"
            )
        if not all(map(str.strip, tokens)):
            raise InputError(f"{origin}: a token is empty; remove it with its tag")
        if scheme == "plain":
            known = [(n, tag) for n, tag in enumerate(written) if tag != options.unknown_tag]
            chunks = [tags.Chunk(n, n + 1, tag, True) for n, tag in known]
            partial, as_read = len(chunks) < len(tokens), None
        else:
            partial = not open_tags.isdisjoint(written)
            if partial:
                written = [tags.UNKNOWN if tag == options.unknown_tag else tag for tag in written]
            chunks = chunks_of(tuple(written))
            repairs += [origin for chunk in chunks if not chunk.well_formed]
            as_read = written if scheme == "iob" else list(map(tags.as_bio, written))
        text = " ".join(tokens)
        letters, spans = [0, *itertools.accumulate(map(len, tokens))], []
        for first, stop, label, well_formed in chunks:
            if well_formed or not options.strict:
                start, end = letters[first] + first, letters[stop] + stop - 1
                spans.append(Span(start, end, label, text[start:end]))
        plain = scheme == "plain"
        records.append(
            Record(text, spans, tokens, as_read, partial, plain, weight, vectors, origin)
        )
    if repairs and not options.strict:
        log.warning(
            "%s: repaired %d span(s) with ill-formed tags, such as an I- that follows no B- and "
            "is read as B-; this is the first",
            repairs[0],
            len(repairs),
        )
    return records


def _distinct_tags(sentences: Sequence[Sentence]) -> set[Any]:
    return set(itertools.chain.from_iterable(sentence.tags for sentence in sentences))


def _in_one_width(distinct: set[str]) -> dict[str, str]:
    """Read `Ｂ－x` as `B-x`, and one label in two widths as one."""
    if all(map(str.isascii, distinct)):
        return {}
    parts = {}
    for tag in distinct:
        start = unicodedata.normalize("NFKC", tag[:2])
        is_prefix = len(start) == len(tag[:2]) and (start == "O" or tags.split_tag(f"{start}x")[0])
        parts[tag] = (start, tag[2:]) if is_prefix else ("", tag)
    twins = folding.width_twins({label for _, label in parts.values()})
    return {tag: prefix + twins.get(label, label) for tag, (prefix, label) in parts.items()}


def _from_attributes(distinct: set[str]) -> dict[str, str]:
    """CoNLL-U's last column lists attributes, and one may hold span tags: `name=B-LOC`."""
    found = {tag: dict(p.split("=", 1) for p in tag.split("|") if "=" in p) for tag in distinct}
    keys = {k for pairs in found.values() for k, value in pairs.items() if tags.split_tag(value)[0]}
    if len(keys) != 1 or tags.have_prefixes(distinct):
        return {}
    return {tag: pairs.get(min(keys)) or tags.OUTSIDE for tag, pairs in found.items()}


def _without_dashes(distinct: set[str]) -> dict[str, str]:
    """Among span tags, spaCy writes `-` for a token that a span cuts."""
    return {"-": tags.UNKNOWN} if "-" in distinct and tags.have_prefixes(distinct) else {}


def _with_usual_prefixes(distinct: set[str]) -> dict[str, str]:
    """Read `B_x` and `b-x` as `B-x`, and a bare `B` as `B-span`, if every tag is spelt so."""
    found = {tag: _OTHER_SPELLING.fullmatch(tag) for tag in distinct - {"O", "o", tags.UNKNOWN}}
    names = {tag: f"{m[1].upper()}-{m[2] or 'span'}" for tag, m in found.items() if m}
    is_usual = all(name == tag for tag, name in names.items())
    return {} if is_usual or len(names) < len(found) else names | {"o": tags.OUTSIDE}


def _warn_if_plain(sentences: Sequence[Sentence], distinct: set[Any]) -> None:
    if len(distinct) > _MANY_TAGS and not tags.have_prefixes(distinct):
        log.warning(
            "%s: no tag has a prefix, but O is among them, so runs of one tag are read as spans; "
            "for parts of speech, pass --scheme plain",
            sentences[0].origin,
        )


def _name_numbered_tags(sentences: Sequence[Sentence], options: ReadOptions) -> Sequence[Sentence]:
    if options.label_names is None:
        return sentences
    names = {str(number): name for number, name in enumerate(options.label_names)}
    for sentence in sentences:
        for tag in sentence.tags:
            if tag not in names and tag.lstrip("-").isdigit() and tag != options.unknown_tag:
                raise InputError(
                    f"{sentence.origin}: tag {tag} has no name; --label-names lists {len(names)}"
                )
    return [s._replace(tags=[names.get(tag, tag) for tag in s.tags]) for s in sentences]
