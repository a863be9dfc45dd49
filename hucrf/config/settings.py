"""Every setting, in one frozen record for each part of the library.

docs/reference/settings.md is written from these, by `make refresh-docs`.
"""

from __future__ import annotations

from dataclasses import dataclass

from hucrf.config.declaration import OFFSETS, POSITIVE, POWER, SHARE, SIZES, WINDOW, one_of, setting

TOPIC_MODELS, SAMPLERS = ("mtr", "hmtm", "wlda", "lda"), ("fast", "collapsed")
# These name files, so a run depends on what the files hold.
FILE_SETTINGS = (
    "features.vectors",
    "topics.arpa",
    "topics.text",
    "transformer.name",
    "distillation.teacher",
)
TRANSFORMER, BY_LANGUAGE = "transformer", "auto"


@dataclass(frozen=True)
class FeatureSettings:
    """What a token is described by. A window counts the words to each side."""

    window: int = setting(2, "Words to each side; -1 for no word feature", WINDOW)
    ngrams: tuple[tuple[int, ...], ...] = setting(((-1, 0), (0, 1)), "Each one's offsets", OFFSETS)
    ngram_min_count: int = setting(1, "Rarer n-grams count as unknown")
    prefixes: tuple[int, ...] = setting((2, 4), "Prefix lengths", SIZES)
    suffixes: tuple[int, ...] = setting((1, 2, 3), "Suffix lengths", SIZES)
    shape_window: int = setting(0, "For shapes such as `Xx` and `dddd`; -1 for none", WINDOW)
    scripts: bool = setting(True, "A word's script, where the text has several")
    plain_marks: bool = setting(
        True, "Read [look-alike marks](formats.md#tokens) as the plain ones"
    )
    given_words: bool = setting(True, "Keep the words of Chinese, Japanese or Thai that came cut")
    spelling: bool = setting(True, "An unknown word borrows from its likeliest spelling")
    context: bool = setting(True, "Let every word of the query add to every token's scores")
    gazetteer_window: int = setting(1, "For catalog and lexicon matches")
    given_window: int = setting(0, "For the caller's own vectors")
    vectors: str = setting("", "An encoder's name or folder, or a text file of word vectors")
    vector_size: int = setting(128, "Dimensions of those vectors to keep", POSITIVE)
    vector_window: int = setting(2, "For those vectors")
    clusters: int = setting(128, "Clusters to make from `--unlabelled`; 0 for none")
    cluster_min_count: int = setting(2, "Rarer words get no cluster")
    cluster_dropout: float = setting(0.4, "The least `dropout.feature` with clusters", SHARE)
    cluster_prefixes: tuple[int, ...] = setting((6, 20), "Lengths of bit-string prefixes", SIZES)
    cluster_window: int = setting(1, "For clusters")


@dataclass(frozen=True)
class ModelSettings:
    """The scorer's shape."""

    direct: bool = setting(True, "Weights straight from features to labels")
    hidden: str = setting(
        "none",
        "`binary` units summed out, `hard` ones at their best state, or ordinary `layers`",
        one_of("none", "binary", "hard", "layers"),
    )
    units: int = setting(300, "Hidden units", POSITIVE)
    coupled: bool = setting(False, "Tie binary or hard units to pairs of labels")
    spread: float = setting(0.0, "Their first output weights' deviation; 0 is 1, or 400 steps")
    schedule: str = setting(
        "auto",
        "How JAX [scans a chain](../concepts/lattice.md#two-schedules)",
        one_of("auto", "sequential", "associative"),
    )
    encoder: str = setting(
        "", "`transformer`, or [your own](../how-to/encoders.md) as `module:Class(name=value)`"
    )


@dataclass(frozen=True)
class TransformerSettings:
    """The pretrained model of the `transformer` preset, and of the teacher in `distilled`."""

    name: str = setting(BY_LANGUAGE, "Its name on the hub, its folder, or `auto` by language")
    rate: float = setting(0.0, "Adam's rate for its layers; 0 is 0.054 over the model's width")
    dropout: float = setting(0.1, "Within its layers", SHARE)
    gazetteer_dropout: float = setting(0.5, "How often any example loses gazetteers", SHARE)
    bfloat16: bool = setting(False, "Multiply in bfloat16 while training, as suits an accelerator")


@dataclass(frozen=True)
class DistillationSettings:
    """How a transformer teaches the model that is served."""

    rounds: int = setting(0, "How often it teaches; after the first, it learns from its student")
    teacher: str = setting("", "A trained model's folder, to teach in place of a new transformer")
    mix: float = setting(0.85, "The teacher's share of a target; the student has the rest", SHARE)
    unfamiliar_mix: float = setting(0.5, "The same, if it must spell most words out", SHARE)
    weight: float = setting(0.5, "What a raw query counts for", POSITIVE)
    max_tokens: int = setting(200_000, "The most tokens of raw queries to teach with", POSITIVE)


@dataclass(frozen=True)
class Dropout:
    """Dropout rates. L-BFGS uses none."""

    word: float = setting(0.0, "The probability of dropping a word's identity", SHARE)
    feature: float = setting(0.2, "The probability of dropping a sparse feature", SHARE)
    dense: float = setting(0.0, "The probability of dropping a dense value", SHARE)

    def at_least(self, least: Dropout) -> Dropout:
        """The higher of each pair of rates."""
        return Dropout(*map(max, vars(self).values(), vars(least).values()))


@dataclass(frozen=True)
class CatalogSettings:
    """Copies of the labelled queries, with values swapped in from the catalog."""

    swaps: int = setting(10, "Copies of each labelled query with other values")
    max_swaps: int = setting(2000, "The most such copies in all")


@dataclass(frozen=True)
class GenerationSettings:
    """Queries made from the catalog's records, and labelled queries typed in other ways."""

    queries: int = setting(
        2500, "Queries to [generate](../concepts/sources.md#generated-queries) from records"
    )
    max_labels: int = setting(2000, "With more labels, only copies in lower case are made")
    weight: float = setting(0.15, "What one counts for beside labelled queries", POSITIVE)
    gazetteer_dropout: float = setting(0.2, "How often one loses gazetteers beside them", SHARE)
    variants: int = setting(3, "Retyped copies of each labelled query; one with no catalog")
    max_variants: int = setting(1500, "The most such copies in all")


@dataclass(frozen=True)
class WeakSettings:
    """Labels from a noisy source."""

    weight: float = setting(0.3, "What a query of `--weak` counts for beside gold ones", POSITIVE)


@dataclass(frozen=True)
class ClickSettings:
    """How clicks become weak examples, and how those are trained on."""

    threshold: float = setting(0.65, "The least similarity of a projection", SHARE)
    similarity: str = setting(
        "index", "What [scores](../concepts/kim-2015.md#projection) it", one_of("index", "trigrams")
    )
    least_likelihood: float = setting(0.3, "A less likely phrase names no value; 0 for any", SHARE)
    outside_count: int = setting(5, "A common word has at least this many uses")
    outside_share: float = setting(0.2, "At most this share of them match a value", SHARE)
    gazetteer_dropout: float = setting(0.5, "How often a weak example loses gazetteers", SHARE)
    weight: float = setting(0.3, "What a weak example counts for beside labelled ones", POSITIVE)
    narrowing: float = setting(0.2, "Keep tags this likely beside the best; 0 keeps all", SHARE)
    labelled_share: float = setting(0.3, "Labelled queries in an epoch, as a share of the others")


@dataclass(frozen=True)
class ListSettings:
    """How lexicons are grown from lists."""

    algorithm: int = setting(2, "The [algorithm](../concepts/wang-2009.md#method)", one_of(1, 2))
    threshold: int = setting(2, "For pruning the graph", POSITIVE)
    min_phrases: int = setting(20_000, "With fewer phrases left, a threshold of 2 falls to 1")
    iterations: int = setting(5, "Of Algorithm II", POSITIVE)
    alpha: float = setting(0.0, "Of Algorithm II", SHARE)
    strata: int = setting(9, "How many strata are used", one_of(*range(1, 11)))
    absent_seeds: bool = setting(False, "Add seeds that are not in the graph")
    folds: int = setting(5, "For cross-learning; 0 for none")
    classes: str = setting("", "The slot types that get a lexicon, with commas; by default all")


@dataclass(frozen=True)
class RoundSettings:
    """The rounds of self-training on raw queries. `dropout` is the least that a round uses."""

    count: int = setting(4, "The most [rounds of self-training](../concepts/celikyilmaz-2013.md)")
    smoother: str = setting("auto", "What smooths a guess", one_of("auto", "none", "graph", "mtr"))
    sweeps: int = setting(20, "Gibbs sweeps in a round, half burn-in; 0 takes `topics.sweeps`")
    retrospective: bool = setting(False, "Use the hinge of Eq. 7")
    mix: float = setting(0.7, "The CRF's share π of the mixture", SHARE)
    transitions: float = setting(0.0, "The weight of its transitions in decoding the mixture")
    weight: float = setting(0.2, "What a raw query counts for", POSITIVE)
    epochs: int = setting(1, "Passes in a round", POSITIVE)
    settled: float = setting(0.003, "The share of changed labels that ends the rounds")
    dropout: Dropout = Dropout(word=0.2, feature=0.7)
    raw_for_each_label: float = setting(3.0, "The fewest raw queries, for each labelled one")
    max_queries: int = setting(50_000, "The most raw queries", POSITIVE)


@dataclass(frozen=True)
class TopicModelSettings:
    """Which topic model to fit. The defaults are the paper's, where it gives one."""

    model: str = setting(
        "mtr",
        "The [topic model](../concepts/celikyilmaz-2013.md#the-topic-model)",
        one_of(*TOPIC_MODELS),
    )
    sampler: str = setting("fast", "Draw whole utterances, or single tokens", one_of(*SAMPLERS))
    sweeps: int = setting(1000, "Passes over the corpus", POSITIVE)
    burn_in: int = setting(500, "Sweeps before the first sample is kept")
    lag: int = setting(10, "Sweeps between kept samples and refits of the prior", POSITIVE)
    new_sweeps: int = setting(10, "Sweeps over new text, for `lda` and `wlda`", POSITIVE)
    alpha: float = setting(0.01, "The prior on transitions, or on an utterance's topics", POSITIVE)
    beta: float = setting(0.25, "The tag-word prior where no regression gives one", POSITIVE)
    labelled_weight: float = setting(256.0, "Pseudo-counts for each labelled token", POSITIVE)
    prior_scale: float = setting(100.0, "The regression's pseudo-counts for each token", POSITIVE)
    switch_strength: float = setting(2.0, "How many tokens a switch prior is worth", POSITIVE)


@dataclass(frozen=True)
class TopicSettings(TopicModelSettings):
    """The topic model of a round, with the files that its switch prior is made from."""

    arpa: str = setting("", "An ARPA file, for the switch prior's language model")
    text: str = setting("", "A file of text, on which to train that language model")


@dataclass(frozen=True)
class GraphSettings:
    """The graph smoother of a round."""

    neighbours: int = setting(5, "Edges of each node in the graph smoother", POSITIVE)
    pull: float = setting(0.5, "Its weight on the neighbours")
    uniform: float = setting(0.01, "Its weight on the uniform distribution", POSITIVE)
    iterations: int = setting(10, "Its steps of propagation")


@dataclass(frozen=True)
class SelectionSettings:
    """What a source must reach to be kept."""

    folds: int = setting(
        3, "For [source selection](../concepts/sources.md#source-selection); 0 keeps all"
    )
    least_gain: float = setting(0.005, "The share of held-out loss that a source must save")
    least_catalog_gain: float = setting(0.06, "The same for a catalog")
    least_likeness: float = setting(0.6, "How like the labelled queries the raw ones must be")


@dataclass(frozen=True)
class CalibrationSettings:
    """Fitting a temperature to held-out labels."""

    enabled: bool = setting(True, "Fit a temperature on `--dev`, and on the labels set aside")
    held_out: int = setting(0, "How many labelled queries to set aside for that")


@dataclass(frozen=True)
class FilterSettings:
    """How spans become filters."""

    languages: str = setting(
        "", "More [language files](../concepts/filters.md#another-language), with commas"
    )
    learn_aliases: bool = setting(True, "Learn aliases from clicks, and from spans with a `value`")
    folds: int = setting(3, "For calibrating filters on the labels; 0 for none")


@dataclass(frozen=True)
class RankingSettings:
    """How clicks and judgements change the order of the products."""

    learn: bool = setting(True, "Fit the ranking to them, if that beats the default one")
    position_bias: float = setting(
        1.0, "A click at position n counts n to this power; 0 ignores positions", POWER
    )


@dataclass(frozen=True)
class PretrainSettings:
    """Pre-training the hidden units to predict word clusters."""

    enabled: bool = setting(False, "Pre-train the hidden units")
    classes: int = setting(24, "How many clusters they predict", POSITIVE)
    epochs: int = setting(2, "Passes of pre-training")
    dropout: float = setting(0.5, "Feature dropout meanwhile", SHARE)
    scale: float = setting(0.3, "The factor on the weights that are kept")
    max_queries: int = setting(50_000, "The most queries to pre-train on", POSITIVE)


@dataclass(frozen=True)
class TrainSettings:
    """The trainer and its schedule."""

    trainer: str = setting("adagrad", "The optimiser", one_of("adagrad", "lbfgs", "perceptron"))
    epochs: int = setting(0, "0 chooses: 40 for under 90 examples, 6 for 10,000, 3 from 60,000")
    effort: float = setting(1.0, "Multiplies that choice", POSITIVE)
    batch_tokens: int = setting(0, "0 chooses 128, 512 or 1,024 by size")
    patience: int = setting(4, "With `--dev`, stop after this many epochs with no gain", POSITIVE)
    averaging: bool = setting(True, "Average the weights over the epochs of Adagrad")
    learning_rate: float = setting(0.3, "Adagrad's rate for sparse features", POSITIVE)
    dense_rate: float = setting(0.1, "Adagrad's rate for dense features")
    hidden_rate: float = setting(0.002, "Adam's rate for hidden layers and encoders")
    sharing: float = setting(0.8, "Adagrad: how much an update spreads to related tags")
    softmax_margin: float = setting(2.0, "Adagrad: a wrong tag's head start; 0 is plain likelihood")
    recall_margin: float = setting(
        6.0,
        "Adagrad: the most that a missed [rare span](../concepts/lattice.md#rare-spans) adds",
    )
    l2: float = setting(1.0, "L-BFGS: λ in λ/2 ‖w‖²")
    iterations: int = setting(100, "L-BFGS: the most iterations; ten count as an epoch", POSITIVE)
    step_size: float = setting(1.0, "The perceptron's step", POSITIVE)
    input_step_scale: float = setting(1.0, "Multiplies that step for input weights")
    transition_step_scale: float = setting(1.0, "Multiplies that step for transitions")
    margin: float = setting(0.0, "The perceptron's margin")
    late_average: bool = setting(False, "The perceptron's average weights a step by its square")
    quantize: bool = setting(True, "Round large tables to 8 bits, for a smaller file")
    max_in_memory: int = setting(200_000, "Further records are streamed from disk", POSITIVE)
    all_devices: bool = setting(True, "Split batches over all devices")
    deterministic: bool = setting(
        False, "[Repeatable](../how-to/scale-out.md#resume-a-run) sums on a GPU"
    )
    checkpoint_seconds: float = setting(60.0, "Time between checkpoints")

    @property
    def records_in_memory(self) -> int | None:
        """How many records of a source to hold. L-BFGS needs them all at every step."""
        return None if self.trainer == "lbfgs" else self.max_in_memory


@dataclass(frozen=True)
class Config:
    """All the settings of a run. The defaults are the `fast` preset."""

    seed: int = setting(0, "The same seed gives the same model on the same CPU")
    features: FeatureSettings = FeatureSettings()
    model: ModelSettings = ModelSettings()
    transformer: TransformerSettings = TransformerSettings()
    distillation: DistillationSettings = DistillationSettings()
    dropout: Dropout = Dropout()
    catalog: CatalogSettings = CatalogSettings()
    generation: GenerationSettings = GenerationSettings()
    weak: WeakSettings = WeakSettings()
    clicks: ClickSettings = ClickSettings()
    lists: ListSettings = ListSettings()
    rounds: RoundSettings = RoundSettings()
    topics: TopicSettings = TopicSettings()
    graph: GraphSettings = GraphSettings()
    source_selection: SelectionSettings = SelectionSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    filters: FilterSettings = FilterSettings()
    ranking: RankingSettings = RankingSettings()
    pretrain: PretrainSettings = PretrainSettings()
    train: TrainSettings = TrainSettings()
