"""Which topic model to fit, and how long to sample it."""

from __future__ import annotations

import dataclasses

from hucrf.config.declaration import declared, expected
from hucrf.config.settings import TopicModelSettings
from hucrf.errors import InputError


@dataclasses.dataclass(frozen=True)
class Settings(TopicModelSettings):
    """The fields of the config's `topics` section that the samplers read, checked on creation.

    `model` is `mtr` or one of its special cases. `hmtm` has neither the regression nor the per-word
    switch prior, `wlda` has the regression but ignores word order, and `lda` has none of these.
    """

    def __post_init__(self) -> None:
        for name, field in declared(self).items():
            value = getattr(self, name)
            fits = isinstance(field.default, float) or isinstance(value, type(field.default))
            if not (fits and field.metadata["range"].accepts(value)):
                raise InputError(f"topics.{name} must be {expected(field)}: {value!r}")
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
