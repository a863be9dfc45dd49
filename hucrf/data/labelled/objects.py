"""JSON objects: our own records, tokens with tags, and the character spans of other tools."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
import unicodedata
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hucrf.data.labelled import offsets
from hucrf.data.labelled.sentences import Sentence
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record, Span, token_offsets
from hucrf.data.tags import EITHER, tags_of, trimmed
from hucrf.data.writing import cut_at_spans
from hucrf.errors import InputError
from hucrf.text.tokenizer import Tokenizer

if TYPE_CHECKING:
    import numpy as np

TEXT_KEYS = ("text", "query", "utterance", "sentence", "search_query")
TOKEN_KEYS = ("tokens", "words")
TAG_KEYS = ("ner_tags", "tags", "labels", "slots", "pos_tags")
SPAN_KEYS = ("spans", "entities", "ents", "label", "labels")
_OFFSET_KEYS = ("start", "end", "start_offset", "end_offset", "offset")
_SAMPLED_ITEMS = 2000
_OBJECT = (dict, Mapping)  # the first is far quicker to test
_CHOICE = "\x1f"  # stands between the labels of one span while it is read


def given_spans(items: list[tuple[str, Any]]) -> list[offsets.GivenSpan]:
    """The spans that do not give their own text: those of the first items, and any in doubt."""
    found = []
    for number, (origin, given) in enumerate(items):
        item = _unpaired(given)
        text = _text(item) if isinstance(item, dict) else None
        if not isinstance(text, str) or (number > _SAMPLED_ITEMS and not offsets.is_in_doubt(text)):
            continue
        for start, end, _, written in map(_fields, _listed_spans(item, SPAN_KEYS) or ()):
            if written is None and isinstance(start, int) and isinstance(end, int):
                found.append(offsets.GivenSpan(origin, text, start, end))
    return found


def is_ours(item: Mapping[str, Any]) -> bool:
    """Whether an object has tags, or its text and spans, under names that `parse` knows."""
    tokens = item.get("tokens", item.get("words"))
    lists = (v for v in item.values() if _is_list(v) and v is not tokens and _is_list(tokens))
    if any(len(v) == len(tokens) and not any(isinstance(t, dict) for t in v) for v in lists):
        return True
    spans = _listed_spans(item, SPAN_KEYS)
    if spans is None or (_text(item) is None and tokens is None):
        return bool(item.get("partial") or "answer" in item)
    start, _, label, written = _fields(spans[0]) if spans else (0, 0, "none", None)
    is_quoted = start is None and written is not None
    return bool(label) and (start is not None or is_quoted)


def _unpaired(item: Any) -> Any:
    is_pair = _is_list(item) and len(item) == 2 and isinstance(item[1], Mapping)
    return {"text": item[0], **item[1]} if is_pair else item  # spaCy's pairs


def _text(item: Mapping[str, Any]) -> Any:
    for key in TEXT_KEYS:
        if (text := item.get(key)) is not None:
            return text
    return None


def _listed_spans(item: Mapping[str, Any], keys: tuple[str, ...]) -> Any:
    for key in keys:
        if _is_list(found := item.get(key)):
            return found
        if isinstance(found, dict) and key != "label":  # as in {"color": "teal"}
            return quoted(found)
    return None


def quoted(phrases: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Spans with no offsets, from the phrase or phrases of each label."""
    return [
        {"label": label, "text": phrase}
        for label, own in phrases.items()
        for phrase in (own if _is_list(own) else [own])
        if phrase not in (None, "")
    ]


def parse(item: Any, origin: str, options: ReadOptions, counting: str) -> Record | Sentence | None:
    """None for a task that was skipped or refused. `counting` says what offsets count."""
    if item is None or isinstance(item, Record):
        return item
    item = _unpaired(item)
    if not isinstance(item, _OBJECT):
        raise InputError(f'{origin}: expected an object with "text" and "spans"')
    if item.get("answer") in ("reject", "ignore"):  # Prodigy's
        return None
    tokens, weight, vectors = _tokens(item, origin), _weight(item, origin), _vectors(item, origin)
    if tokens is not None and "spans" not in item:
        named = options.tag_column is not None and not str(options.tag_column).isdigit()
        for key in (str(options.tag_column),) if named else TAG_KEYS:
            if _is_list(item.get(key)) and not any(_is_list(tag) for tag in item[key]):
                return Sentence(origin, tokens, _tags(item[key], origin, options), weight, vectors)
    text = _text(item)
    text = " ".join(tokens) if text is None and tokens is not None else text
    listed = _listed_spans(item, SPAN_KEYS if tokens is None else SPAN_KEYS[:3])
    if text is None and listed:
        raise InputError(f'{origin}: this has spans, but no query; put the query in "text"')
    if not isinstance(text, str) or (
        listed is None and not (item.get("partial") or "answer" in item)
    ):
        raise InputError(
            f'{origin}: expected "text" with "spans", or "tokens" with "tags", but found the keys '
            f"{', '.join(map(str, item))}; write the records so, or name the tags' key "
            "with --tag-column"
        )
    meanings = [(_span(span, text, origin, counting), _value(span)) for span in listed or ()]
    meanings.sort(key=lambda pair: pair[0])
    spans, values = [span for span, _ in meanings], [value for _, value in meanings]
    for before, after in itertools.pairwise(spans):
        if after.start < before.end:
            raise InputError(
                f"{origin}: the spans {before.text!r} and {after.text!r} overlap; keep one"
            )
    partial = _flag(item, "partial", origin)
    plain = _flag(item, "plain", origin) or options.scheme == "plain"
    allowed = item.get("allowed")
    if allowed is not None and not (
        partial and _is_strings(allowed) and tokens is not None and len(allowed) == len(tokens)
    ):
        raise InputError(
            f'{origin}: "allowed" needs "partial": true, and one string for each of "tokens"'
        )
    try:
        token_offsets(text, tokens or ())
    except ValueError:
        raise InputError(
            f'{origin}: "tokens" do not occur in "text" in order; mend or remove them'
        ) from None
    allowed = allowed and list(map(trimmed, allowed))
    given = values if any(values) else None
    record = Record(text, spans, tokens, allowed, partial, plain, weight, vectors, origin, given)
    return _with_choices(record) if any(_CHOICE in span.label for span in spans) else record


def _with_choices(record: Record) -> Record:
    """A span with several labels allows each of them, which takes a partial record."""
    places = cut_at_spans(Tokenizer().split([record.text]).offsets(0), record.spans)
    written = tags_of(record.spans, places, False, "?" if record.partial else "O")
    allowed = [tag.replace(_CHOICE, f"{EITHER}{tag[:2]}") for tag in written]
    sure = [n for n, span in enumerate(record.spans) if _CHOICE not in span.label]
    values = [record.values[n] for n in sure] if record.values else []
    return dataclasses.replace(
        record,
        spans=[record.spans[n] for n in sure],
        tokens=[record.text[start:end] for start, end in places],
        tags=allowed,
        partial=True,
        values=values if any(values) else None,
    )


def _value(span: Any) -> str | None:
    """The canonical value that a span stands for, if it names one."""
    value = span.get("value") if isinstance(span, _OBJECT) else None
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return None
    return str(value).strip() or None


def _is_list(value: Any) -> bool:
    return isinstance(value, (list, tuple))


def _is_strings(value: Any) -> bool:
    return _is_list(value) and all(isinstance(part, str) for part in value)


def _flag(item: Mapping[str, Any], key: str, origin: str) -> bool:
    if not isinstance(value := item.get(key, False), bool):
        raise InputError(f'{origin}: "{key}" must be true or false, not {value!r}')
    return value


def _weight(item: Mapping[str, Any], origin: str) -> float:
    weight = item.get("weight", 1.0)
    if not isinstance(weight, int | float) or not 0 <= weight < math.inf:
        raise InputError(f'{origin}: "weight" must be a number of at least 0, not {weight!r}')
    return float(weight)


def _vectors(item: Mapping[str, Any], origin: str) -> np.ndarray | None:
    if item.get("vectors") is None:
        return None
    import numpy as np

    with contextlib.suppress(ValueError, TypeError):
        vectors = np.asarray(item["vectors"], np.float32)
        if vectors.ndim == 2 and np.isfinite(vectors).all():
            return vectors
    raise InputError(f'{origin}: "vectors" must hold one row of finite numbers for each token')


def _tokens(item: Mapping[str, Any], origin: str) -> list[str] | None:
    tokens = item.get("tokens", item.get("words"))
    if tokens is None:
        return None
    if "ents" in item:
        return None  # spaCy's are offsets
    if _is_list(tokens):
        tokens = [token.get("text") if isinstance(token, Mapping) else token for token in tokens]
    if not _is_strings(tokens):
        raise InputError(f'{origin}: "tokens" must be a list of strings')
    return tokens


def _tags(tags: list[Any], origin: str, options: ReadOptions) -> list[str]:
    names = [trimmed(str(tag)) if isinstance(tag, str | int) else "" for tag in tags]
    if not all(names):
        raise InputError(f"{origin}: every tag must be an integer, or a string that is not blank")
    if options.label_names is None and not _is_strings(tags):
        raise InputError(
            f"{origin}: the tags are integers; name them in order with --label-names O,B-a,I-a,..."
        )
    return names


def _fields(span: Any) -> tuple[Any, Any, Any, Any]:
    """A span's start, end, label and text, whatever they are called."""
    if isinstance(span, _OBJECT):
        start = span.get("start", span.get("start_offset"))
        end = span.get("end", span.get("end_offset"))
        label, written = span.get("label", span.get("entity")), span.get("text")
        if isinstance(offset := span.get("offset"), int) and isinstance(span.get("length"), int):
            start, end, label = offset, offset + span["length"], label or span.get("category")
        if label is None and _is_strings(span.get("labels")):
            label = _CHOICE.join(dict.fromkeys(filter(None, map(str.strip, span["labels"]))))
    elif _is_list(span) and len(span) >= 3:
        start, end, label, written = span[0], span[1], span[2], None
    else:
        return None, None, "", None
    label = label.strip() if isinstance(label, str) else ""
    return offsets.whole(start), offsets.whole(end), label, written


def _place(phrase: str, text: str, origin: str) -> tuple[int, int]:
    if len(places := offsets.of_phrase(text, phrase)) != 1:
        raise InputError(
            f"{origin}: {phrase!r:.100} stands {'twice' if places else 'nowhere'} in the query "
            f"{text!r:.200}; copy it as it was typed, or mark it there as [text](label)"
        )
    return places[0]


def _span(span: Any, text: str, origin: str, counting: str) -> Span:
    start, end, label, written = _fields(span)
    is_quoted = isinstance(span, _OBJECT) and span.keys().isdisjoint(_OFFSET_KEYS)
    if is_quoted and label and isinstance(written, str | int):
        (start, end), written, counting = _place(str(written), text, origin), None, "code-points"
    if not (isinstance(start, int) and isinstance(end, int) and label):
        raise InputError(
            f'{origin}: a span needs integer "start" and "end" and a "label": {span!r:.200}'
        )
    if written is None:
        start, end = offsets.convert(text, start, end, counting)
    elif written != text[start:end] and (
        place := offsets.located(text, start, end, written, counting)
    ):
        (start, end), written = place, None
    value = text[start:end]
    if not 0 <= start < end <= len(text) or not value.strip():
        raise InputError(
            f"{origin}: the span [{start}, {end}) holds nothing of this text of {len(text)} "
            "characters, or reaches past it; mend its offsets"
        )
    if written is not None and written != value:
        remedy = " (pass --offsets inclusive)" if written == text[start : end + 1] else ""
        raise InputError(
            f"{origin}: the span [{start}, {end}) is {value!r}, not {written!r}; "
            f"offsets count code points, with the end left out{remedy}"
        )
    if unicodedata.combining(text[end : end + 1] or " ") and text[end - 1].isascii():
        raise InputError(
            f"{origin}: the span {value!r} ends between a letter and its accent; count offsets "
            "in the text as it is written here, with decomposed accents"
        )
    start += len(value) - len(value.lstrip())
    return Span(start, start + len(value.strip()), label, value.strip())
