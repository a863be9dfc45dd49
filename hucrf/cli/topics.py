"""`hucrf topics`."""

from __future__ import annotations

import functools
import itertools
import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, Repeated, UsageError, Verb, group
from hucrf.config.settings import TOPIC_MODELS
from hucrf.data import cells, files, queries
from hucrf.errors import InputError

if TYPE_CHECKING:
    from hucrf.data.lexicons import Entry
    from hucrf.data.options import ReadOptions
    from hucrf.data.records import Record
    from hucrf.semisupervised.topic_models import Problem
    from hucrf.topics import Topics

log = logging.getLogger(__name__)

_TRACE_LINES = 10
_LEAST_LISTED = 0.5


def run(arguments: Arguments) -> None:
    """Sort the words of raw queries into the slots of labelled ones, with a topic model.

    It prints each slot's typical words. --output saves them, for `hucrf train --lexicon`.
    """
    if arguments.text and arguments.arpa:
        raise UsageError("--text and --arpa each give the language model; pass one")
    host, _ = shared.connect(arguments)
    import tqdm

    from hucrf import topics
    from hucrf.data.labels import LabelSet
    from hucrf.data.tokenizer import fit_tokenizer
    from hucrf.hosts import Sharding
    from hucrf.models import model_files
    from hucrf.pipeline.api import train
    from hucrf.pipeline.inputs import read_labels
    from hucrf.semisupervised import topic_models
    from hucrf.tagger import posteriors

    options, sweeps = shared.read_options(arguments), arguments.sweeps
    lag = min(topics.Settings.lag, max(sweeps // _TRACE_LINES, 1))
    settings = topics.Settings(arguments.kind, sweeps=sweeps, burn_in=sweeps // 2, lag=lag)
    records = read_labels(arguments.labelled, options)
    texts, text = (_lines(paths, options) for paths in (arguments.unlabelled, arguments.text))
    entities = _entities(arguments, records, options)
    model = model_files.load(arguments.model) if arguments.model else None
    tokenizer = model.tokenizer if model else fit_tokenizer(records)
    labels = model.architecture.labels if model else LabelSet.of(records)
    trigrams = topic_models.language_model(tokenizer, text, arguments.arpa, options.encoding)
    problem = topic_models.prepare(records, texts, tokenizer, labels, entities, trigrams)
    crf = None
    if settings.regression:
        # To the CRF, a catalog's values are one more lexicon.
        model = model or train(records, lexicon=[(p, name) for name, p, _ in entities])._model
        crf = functools.partial(posteriors.marginals, model)
    features = problem.features(crf)
    log.info(
        "fitting the topic model to %d words, %d of them distinct",
        len(problem.corpus.words),
        len(problem.words),
    )
    with tqdm.tqdm(total=sweeps, unit="sweep", leave=False, disable=None) as bar:
        found = topics.fit(
            problem.corpus,
            features,
            problem.switch_prior,
            settings,
            arguments.seed,
            lambda progress: bar.update(progress.sweep - bar.n),
            Sharding.over(all_hosts=True),
        )
    if host:
        return
    if arguments.output != files.STDIN:
        print(*_top_words(problem, found, arguments.top), "", *_trace(found), sep="\n")
    if arguments.output:
        with files.open_output(arguments.output) as output:
            output.writelines(_lexicon(problem, found))


def _lines(paths: list[str], options: ReadOptions) -> list[str]:
    lines: list[str] = []
    for path in paths:
        if not (found := queries.read(path, options.encoding, options.query_column)):
            raise InputError(f"{files.name_of(path)}: there is no text; write a query on each line")
        lines += found
    return lines


def _entities(arguments: Arguments, records: list[Record], options: ReadOptions) -> list[Entry]:
    from hucrf.config.settings import Config
    from hucrf.data import lexicons, sources, tables
    from hucrf.pipeline.stages import catalog

    read = (lexicons.read(path, options.encoding) for path in arguments.lexicon)
    entries = [(entry.label, entry.phrase, 1) for found in read for entry in found]
    if arguments.catalog:
        parts = sources.gather({"catalog": arguments.catalog})
        with tables.connect() as database:
            entries += catalog.read(database, parts, records, options, Config())[0].entries()
    return entries


def _top_words(problem: Problem, found: Topics, count: int) -> Iterator[str]:
    """Frequent under a tag and typical of it; frequency alone would list `the` everywhere."""
    shares, width = found.tag_given_word, max(map(len, problem.names))
    for name, scores, own in zip(
        problem.names, (found.word_given_tag * shares).T, shares.T, strict=True
    ):
        typical = (word for word in (-scores).argsort(kind="stable") if own[word] >= 0.1)
        words = (problem.words[word] for word in itertools.islice(typical, count))
        yield f"{name:<{width}}  {' '.join(words)}"


def _trace(found: Topics) -> Iterator[str]:
    yield "sweep  log p(word | tag)  moved  switched"
    step = -(-len(found.trace) // _TRACE_LINES)
    for sweep, likelihood, moved, switched in found.trace[::-step][::-1]:
        yield f"{sweep:>5}  {likelihood:>17.4f}  {moved:>5.1%}  {switched:>8.1%}"


def _lexicon(problem: Problem, found: Topics) -> Iterator[str]:
    yield "phrase\tclass\tprobability\n"
    for topic, shares in enumerate(found.tag_given_word.T):
        if topic or problem.labels.plain:
            for word in (-shares).argsort(kind="stable")[: (shares > _LEAST_LISTED).sum()]:
                written = map(cells.safe, (problem.words[word], problem.names[topic]))
                yield "\t".join([*written, f"{shares[word]:.4f}\n"])


FLAGS = [
    *group(
        "Input",
        shared.LABELLED.but("Labelled queries, which name the slots.", required=True),
        shared.UNLABELLED.but(required=True),
        shared.QUERY_COLUMN,
        shared.CATALOG,
        shared.LEXICON,
        Repeated("text", "FILE", "Text of the domain, for a trigram language model."),
        Flag("arpa", "FILE", "A language model in the ARPA format, in place of --text."),
        Flag("model", "DIR", "A model whose guesses guide the topics; by default, one is trained."),
    ),
    *group(
        "Output",
        Flag("top", "N", "How many words to print for each slot.", 10, lowest=1),
        Flag("output", "FILE", "Write each slot's words here, as a lexicon; - prints only that."),
    ),
    *group(
        "The topic model",
        Flag("kind", "NAME", "Which one to fit.", "mtr", TOPIC_MODELS),
        Flag("sweeps", "N", "Passes of the sampler; the first half is burn-in.", 1000, lowest=1),
        Flag("seed", "N", "The same seed gives the same result.", 0),
    ),
    *shared.CATALOG_COLUMNS,
    *shared.READING,
    *shared.HOSTS,
]
EXAMPLE = """
    hucrf topics --labelled labelled.txt --unlabelled queries.txt --output words.tsv
"""
VERB = Verb("--labelled FILE --unlabelled FILE [flags]", run, FLAGS, example=EXAMPLE)
