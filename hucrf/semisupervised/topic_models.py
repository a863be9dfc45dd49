"""From labelled records, raw queries and a CRF's posteriors to the inputs of a topic model."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse

from hucrf.data import files, tags
from hucrf.data.labels import LabelSet
from hucrf.data.lexicons import Entry
from hucrf.data.records import Record
from hucrf.errors import InputError
from hucrf.text import folding
from hucrf.text.tokenizer import Tokenizer
from hucrf.text.tokens import Tokens
from hucrf.topics import Corpus, arpa, switches
from hucrf.topics.corpus import UNLABELLED
from hucrf.topics.language_model import LanguageModel
from hucrf.training import lattices

if TYPE_CHECKING:
    from jaxtyping import Float, Int

    Posteriors = Float[np.ndarray, "tokens states"]

_QUERIES_AT_ONCE = 20_000


@dataclasses.dataclass(frozen=True, eq=False)
class Problem:
    """The inputs of a topic model that stay the same from one round to the next.

    Attributes:
        labels: The CRF's labels.
        words: The lower-cased word for each of the corpus's V ids.
        corpus: The labelled queries, followed by the raw ones.
        switch_prior: Each word's prior probability of keeping the previous tag, [V].
        raw: The tokens of the raw queries.
    """

    labels: LabelSet
    words: list[str]
    corpus: Corpus
    switch_prior: Float[np.ndarray, " V"]
    raw: Tokens

    @property
    def names(self) -> tuple[str, ...]:
        return names_of(self.labels)

    @property
    def first_raw(self) -> int:
        """Where the tokens of the unlabelled queries begin in the corpus."""
        return len(self.corpus.words) - len(self.raw.ids)

    def features(
        self, posteriors: Posteriors | Callable[[Tokens], Posteriors] | None = None
    ) -> Float[np.ndarray, "V K"]:
        """Compute the word features x_v (Celikyilmaz et al. 2013, section 4.2, step I).

        Args:
            posteriors: The CRF's marginals for the `raw` tokens, [tokens, states]. It may be a
                function of tokens, which is called in chunks to save memory. With None, only the
                labelled tokens count.

        Returns:
            Each word's mean probability of each topic, [V, K]. A labelled token counts as certain.
        """
        table = self._summed(self.raw, self.corpus.words[self.first_raw :], posteriors)
        known = self.corpus.observed >= 0
        np.add.at(table, (self.corpus.words[known], self.corpus.observed[known]), 1)
        return _shares(table)

    def new_text(
        self, tokens: Tokens, posteriors: Posteriors | Callable[[Tokens], Posteriors] | None = None
    ) -> tuple[Corpus, Float[np.ndarray, "W K"]]:
        """Return the corpus and word features that `Topics.infer` needs for new tokens."""
        numbers = {word: number for number, word in enumerate(self.words)}
        ids = _number(tokens, numbers)
        corpus = Corpus(ids, tokens.bounds, np.full(len(ids), UNLABELLED, np.int16))
        return corpus, _shares(self._summed(tokens, ids, posteriors))

    def _summed(
        self,
        tokens: Tokens,
        ids: Int[np.ndarray, " T"],
        posteriors: Posteriors | Callable[[Tokens], Posteriors] | None,
    ) -> Float[np.ndarray, "W K"]:
        size, states = max(len(self.words), ids.max(initial=0) + 1), self.labels.states
        if isinstance(posteriors, np.ndarray) and posteriors.shape != (len(ids), states):
            raise InputError(f"posteriors must be {len(ids)} by {states}, not {posteriors.shape}")
        sums = np.zeros((size, states))
        for part, piece in _pieces(tokens) if posteriors is not None else ():
            found = posteriors(piece) if callable(posteriors) else posteriors[part]  # type: ignore[index]
            cells = (np.ones(len(found), np.float32), (ids[part], np.arange(len(found))))
            sums += scipy.sparse.csr_array(cells, (size, len(found))) @ found
        return sums @ membership(self.labels)


def names_of(labels: LabelSet) -> tuple[str, ...]:
    """The topics: `O` and then the slot types, or the plain tags."""
    return labels.types if labels.plain else (tags.OUTSIDE, *labels.types)


def membership(labels: LabelSet) -> Float[np.ndarray, "states K"]:
    """Map CRF labels to topics: a 0/1 matrix, [states, K], with a row of zeros for the gap."""
    table = np.eye(len(names_of(labels)), dtype=np.float32)[labels.type_of + (not labels.plain)]
    table[labels.gap] = 0
    return table


def prepare(
    records: Sequence[Record],
    unlabelled: Sequence[str] | Tokens,
    tokenizer: Tokenizer,
    labels: LabelSet,
    entities: Iterable[Entry] = (),
    language_model: LanguageModel | None = None,
) -> Problem:
    """Build the corpus and the switch prior of a topic model. Words are lower-cased.

    Args:
        records: The labelled queries. Their slot values count as entity phrases.
        unlabelled: The raw queries, as text or as tokens.
        tokenizer: Splits the queries and the phrases.
        labels: The CRF's labels, which must include those of the records.
        entities: Further entity phrases, as (class, phrase, count).
        language_model: Gives the switch prior of the words that are in no entity phrase.
    """
    if strange := set(LabelSet.of(records).types) - set(labels.types):
        raise InputError(
            f"the labelled data has the label {min(strange)!r}, which the model lacks; use a model "
            "that was trained on it"
        )
    given = lattices.build(records, tokenizer, labels)
    raw = unlabelled if isinstance(unlabelled, Tokens) else tokenizer.split(unlabelled)
    # A partial label fixes a topic only if all the tags that it allows belong to that one.
    possible = given.sets @ membership(labels) > 0
    fixed = np.where(possible.sum(1) == 1, possible.argmax(1), UNLABELLED).astype(np.int16)
    numbers: dict[str, int] = {}
    corpus = Corpus(
        np.concatenate([_number(given.tokens, numbers), _number(raw, numbers)]),
        np.concatenate([given.tokens.bounds, raw.bounds[1:] + len(given.ids)]),
        np.concatenate([fixed[given.ids], np.full(len(raw.ids), UNLABELLED, np.int16)]),
    )
    # Plain tags make every token a span of its own, which says nothing of phrases.
    phrases = collections.Counter(s.text for r in records if not r.plain for s in r.spans)
    for _, phrase, count in entities:
        phrases[phrase] += count
    listed, counts = tokenizer.split(list(phrases)), np.array(list(phrases.values()))
    prior = switches.prior(list(numbers), corpus, listed, counts, language_model)
    return Problem(labels, list(numbers), corpus, prior, raw)


def language_model(
    tokenizer: Tokenizer,
    texts: Sequence[str] = (),
    arpa_path: files.PathLike | None = None,
    encoding: str | None = None,
) -> LanguageModel | None:
    """Read a language model from `arpa_path`, or train one on `texts`. With neither, None."""
    if arpa_path is not None:
        return arpa.read(arpa_path, encoding)
    return LanguageModel.train(tokenizer.split(texts)) if texts else None


def _shares(sums: Float[np.ndarray, "V K"]) -> Float[np.ndarray, "V K"]:
    """Normalise each row. A word with no counts gets the uniform distribution."""
    sums = sums + 1e-9
    return (sums / sums.sum(1, keepdims=True)).astype(np.float32)


def _number(tokens: Tokens, numbers: dict[str, int]) -> Int[np.ndarray, " T"]:
    """Number the tokens by their lower-cased words, adding to `numbers` those that are new."""
    words, ids = folding.lower_all(tokens.words), np.zeros(len(tokens.words), np.int32)
    for used in np.bincount(tokens.ids).nonzero()[0].tolist():
        ids[used] = numbers.setdefault(words[used], len(numbers))
    return ids[tokens.ids]


def _pieces(tokens: Tokens) -> Iterator[tuple[slice, Tokens]]:
    for first in range(0, len(tokens.bounds) - 1, _QUERIES_AT_ONCE):
        bounds = tokens.bounds[first : first + _QUERIES_AT_ONCE + 1]
        yield slice(bounds[0], bounds[-1]), tokens.part(first, first + _QUERIES_AT_ONCE)
