"""Which topic model to fit, and how long to sample it."""

from __future__ import annotations

import dataclasses
import math

from hucrf.errors import InputError

MODELS = ("mtr", "hmtm", "wlda", "lda")
SAMPLERS = ("fast", "collapsed")


@dataclasses.dataclass(frozen=True)
class Settings:
    """The defaults are the paper's, where it gives one.

    Attributes:
        model: `mtr`; `hmtm`, with no outside knowledge; `wlda`, with no word order; or `lda`.
        sampler: `fast` draws whole utterances in parallel, `collapsed` one token at a time.
        sweeps: Passes over the corpus.
        burn_in: Sweeps before the first sample is kept.
        lag: Sweeps between kept samples, and between refits of the tag-word prior.
        new_sweeps: Sweeps over new text, for the models with no word order.
        alpha: The Dirichlet prior on a row of transitions, or on an utterance's topics.
        beta: The tag-word prior where no regression gives one.
        labelled_weight: How many pseudo-counts each labelled token adds to the priors.
        prior_scale: How many pseudo-counts the regression spreads for each token of a word.
        switch_strength: How many tokens a word's switch prior is worth.
    """

    model: str = "mtr"
    sampler: str = "fast"
    sweeps: int = 1000
    burn_in: int = 500
    lag: int = 10
    new_sweeps: int = 10
    alpha: float = 0.01
    beta: float = 0.25
    labelled_weight: float = 256.0
    prior_scale: float = 100.0
    switch_strength: float = 2.0

    def __post_init__(self) -> None:
        for name, choices in (("model", MODELS), ("sampler", SAMPLERS)):
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"topics.{name} must be one of {', '.join(choices)}: {value!r}")
        for name, lowest in (("sweeps", 1), ("burn_in", 0), ("lag", 1), ("new_sweeps", 1)):
            if not isinstance(value := getattr(self, name), int) or value < lowest:
                raise InputError(f"topics.{name} must be a whole number from {lowest}: {value!r}")
        for name in ("alpha", "beta", "labelled_weight", "prior_scale", "switch_strength"):
            if not 0 < (value := getattr(self, name)) < math.inf:
                raise InputError(f"topics.{name} must be above 0: {value!r}")
        if self.burn_in >= self.sweeps:
            raise InputError(
                f"topics.burn_in ({self.burn_in}) leaves none of the {self.sweeps} sweeps to "
                "keep; lower it, or raise topics.sweeps"
            )

    @property
    def markov(self) -> bool:
        """Whether a tag depends on the one before it."""
        return self.model in ("mtr", "hmtm")

    @property
    def regression(self) -> bool:
        """Whether the tag-word prior is learnt from word features."""
        return self.model in ("mtr", "wlda")
