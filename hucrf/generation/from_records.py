"""Queries made from the catalog's records: a few values of one record, and words of its title."""

from __future__ import annotations

import collections
import random
from collections.abc import Mapping, Sequence

import numpy as np

from hucrf.data.records import Record
from hucrf.generation.noise import NoiseModel
from hucrf.generation.phrases import Phrase, record_of, restyled, spaced
from hucrf.generation.swapping import LONGEST_VALUE
from hucrf.generation.title_phrases import TitlePhrases
from hucrf.matching.index import ValueIndex
from hucrf.text.tokenizer import Tokenizer
from hucrf.text.tokens import Tokens

ORIGIN = "a generated query"
_TITLE = -1  # stands for the titles among the numbers of fields
_PART_SHARE, _FILLER_SHARE, _UNKNOWN_SHARE = 0.4, 0.5, 0.3
_TITLE_NAME_SHARE, _UNLISTED_SHARE = 0.3, 0.5
_LIKELY, _UNLIKELY = 0.5, 0.1
_PLAIN_STYLE = frozenset("-./")
_FEWEST_QUERIES, _MOST_QUERIES = 50, 20_000
_FILLERS = 300


def generate(
    index: ValueIndex,
    titles: Mapping[int, str],
    queries: Tokens,
    labelled: Sequence[Record],
    count: int,
    seed: int,
) -> list[Record]:
    """Make labelled queries that resemble the real ones.

    Args:
        index: The catalog.
        titles: Some of its titles, if it has any, by the number of the record.
        queries: Real queries, which may be none. They show how often each field is named, which
            words of titles people use, and how they type.
        labelled: Labelled queries, which may be none. They show how often each field is named.
        count: How many queries to try to make.
        seed: Decides every choice.
    """
    rng, queries = random.Random(f"records {seed}"), queries.part(0, _MOST_QUERIES)
    title_words = TitlePhrases(index, titles, labelled, rng)
    rates = _mention_rates(index, queries, labelled)
    drafts = _drafts(index, title_words, rates, count, rng)
    ways = _ways_to_say(index, sorted({v for draft in drafts for v in draft if isinstance(v, int)}))
    unlisted = _unlisted_rates(index, labelled)
    # Labels show which words are ordinary. With none, some must be added, unless all fill a slot.
    fillers = [] if labelled or index.title else _ordinary_words(index)
    style, noise = _usual_characters(queries) or _PLAIN_STYLE, NoiseModel.of(queries, index.speller)
    names: dict[str, list[str]] = collections.defaultdict(list)
    for whole, _ in ways.values():
        if whole.text:
            names[whole.label].append(whole.text)

    def said(value: int, alone: bool) -> Phrase:
        whole, part = ways[value]
        # Only its neighbours can show what an unknown word is, so none stands alone.
        if whole.text and not alone and rng.random() < unlisted[whole.label]:
            if title_words.names and rng.random() < _TITLE_NAME_SHARE:
                return whole._replace(text=rng.choice(title_words.names))
            return whole._replace(text=_invented(whole.text, rng.choice(names[whole.label]), rng))
        return part if part.text and (not whole.text or rng.random() < _PART_SHARE) else whole

    made = []
    for draft in drafts:
        groups = [[said(x, len(draft) == 1)] if isinstance(x, int) else x for x in draft]
        if fillers and rng.random() < _FILLER_SHARE:
            groups += [[_filler(fillers, rng)] for _ in range(rng.randint(1, 2))]
        rng.shuffle(groups)
        styled = (Phrase(restyled(text, style), label) for group in groups for text, label in group)
        if phrases := [phrase for phrase in styled if phrase.text]:
            made.append(record_of(noise.apply(spaced(phrases), rng), ORIGIN))
    return made


def _usual_characters(queries: Tokens) -> set[str]:
    counts = collections.Counter("".join(queries.words[n] for n in queries.ids.tolist()))
    return {character for character, count in counts.items() if 100 * count >= len(queries.bounds)}


def _mention_rates(
    index: ValueIndex, queries: Tokens, labelled: Sequence[Record]
) -> dict[int, float]:
    """The share of queries that name each field, or use words of a title."""
    rates = dict.fromkeys(range(len(index.fields)), 0.6 / max(len(index.fields), 2))
    if labelled:
        counts = collections.Counter(n for r in labelled for n in {s.label for s in r.spans})
        rates = {n: (counts[field] + 1) / len(labelled) for n, field in enumerate(index.fields)}
    elif (count := len(queries.bounds) - 1) >= _FEWEST_QUERIES:
        found = index.matches(queries)
        found = found.select((found.likelihood > _LIKELY) & index.is_whole(found))
        for field in rates:
            naming = np.unique(queries.owners[found.first[found.field == field]])
            rates[field] = 0.02 + len(naming) / count
    return rates | {_TITLE: 0.9}


def _unlisted_rates(index: ValueIndex, labelled: Sequence[Record]) -> dict[str, float]:
    """For each field, the share of its spans that name no value of the catalog.

    With no labels, an unknown word is taken to be ordinary. But where titles fill a slot, hardly
    any word is ordinary, and one beside a product's type is often a brand that the shop lacks.
    """
    if not labelled:
        return dict.fromkeys(index.fields, _UNLISTED_SHARE if index.title else 0)
    spans = [(span.label, span.text) for record in labelled for span in record.spans]
    listed, totals = index.listed(set(spans)), collections.Counter(label for label, _ in spans)
    unlisted = collections.Counter(pair[0] for pair in spans if pair not in listed)
    return {field: min(unlisted[field] / (totals[field] + 1), 0.7) for field in index.fields}


def _drafts(
    index: ValueIndex, titles: TitlePhrases, rates: dict[int, float], count: int, rng: random.Random
) -> list[list[int | list[Phrase]]]:
    """For each query, the numbers of its values and perhaps a phrase from a title."""
    bounds, cells = index.arrays["record_bounds"], index.arrays["record_values"]
    fields = index.arrays["value_fields"]
    cells_of = {field: (fields[cells] == field).nonzero()[0] for field in range(len(index.fields))}
    rates = {f: r for f, r in rates.items() if (bool(titles) if f == _TITLE else len(cells_of[f]))}
    drafts = []
    for first in rng.choices(list(rates), list(rates.values()), k=count) if rates else ():
        draft: list[int | list[Phrase]]
        if first == _TITLE:
            record, phrases = titles.draw()
            draft = [phrases]
        else:
            cell = cells_of[first][rng.randrange(len(cells_of[first]))]
            record, draft = int(bounds.searchsorted(cell, "right")) - 1, [int(cells[cell])]
        others = index.values_in(record).tolist()
        rng.shuffle(others)
        for field, value in {int(fields[value]): value for value in others}.items():
            if field != first and len(draft) < 3 and rng.random() < rates[field]:
                draft.append(value)
        drafts.append(draft)
    return drafts


def _ways_to_say(index: ValueIndex, values: list[int]) -> dict[int, tuple[Phrase, Phrase]]:
    """Each value whole, and as its most telling part. A way that would mislead has no text."""
    texts, fields = [index.values[value] for value in values], index.arrays["value_fields"][values]
    tokens = Tokenizer().split(texts)
    found = index.matches(tokens, exact=True)
    owners, lengths = tokens.owners[found.first], np.diff(tokens.bounds)
    best = [[(2 * _UNLIKELY, "")] * 2 for _ in values]
    for match in ((found.field == fields[owners]) & (found.length <= LONGEST_VALUE)).nonzero()[0]:
        owner, first, length = owners[match], found.first[match], found.length[match]
        members, shares = index.values_of(found.entry[match])
        place = min(members.searchsorted(values[owner]), len(members) - 1)
        if members[place] == values[owner]:
            text = texts[owner][tokens.starts[first] : tokens.ends[first + length - 1]]
            is_part = int(length < lengths[owner])
            score = found.likelihood[match] * (shares[place] ** 0.5 / length if is_part else 1)
            best[owner][is_part] = max(best[owner][is_part], (float(score), text))
    return {
        value: (Phrase(whole, index.fields[field]), Phrase(part, index.fields[field]))
        for value, field, ((_, whole), (_, part)) in zip(values, fields, best, strict=True)
    }


def _invented(value: str, other: str, rng: random.Random) -> str:
    """A name that the catalog lacks: the start of one value and the end of another."""
    head, tail = value.split()[0], other.split()[-1]
    if not (head + tail).isalpha() or head.isascii() != tail.isascii():
        tail = head[::-1]
    return head[: rng.randint(2, 4)] + tail[-rng.randint(2, 5) :] if head.isalpha() else value


def _ordinary_words(index: ValueIndex) -> list[str]:
    """Frequent words that hardly name a value by themselves, such as `the` and `with`."""
    speller = index.speller
    words = [speller.spellings[n] for n in (-speller.vocabulary.priors).argsort()[:_FILLERS]]
    tokens = Tokenizer().split(words)
    found = index.matches(tokens)  # The real queries' typos are among the words.
    naming = set(tokens.owners[found.first[found.likelihood > _UNLIKELY]].tolist())
    ordinary = [word for number, word in enumerate(words) if number not in naming]
    return ordinary or [word[::-1] for word in words]


def _filler(ordinary: list[str], rng: random.Random) -> Phrase:
    """An ordinary word, or shuffled letters that stand for a word that the catalog lacks."""
    if rng.random() >= _UNKNOWN_SHARE:
        return Phrase(rng.choice(ordinary))
    letters = "".join(rng.choices(ordinary, k=3))
    return Phrase("".join(rng.sample(letters, min(len(letters), rng.randint(2, 8)))))
