"""A scorer's shape, which is static under `jit`, and its inputs."""

from __future__ import annotations

import dataclasses
import itertools
from typing import TYPE_CHECKING, Any, NamedTuple

from hucrf.config.settings import TRANSFORMER
from hucrf.data.labels import LabelSet

if TYPE_CHECKING:
    from jaxtyping import Array, ArrayLike, Float, Int, UInt8

    from hucrf.chain.schedules import Schedule
    from hucrf.features.pieces import Pieces
    from hucrf.models.encoder_names import NamedEncoder

    Params = dict[str, Array]

TEMPERATURE = "temperature"  # a parameter that only a finished model has
ENCODER_PREFIX = "encoder/"  # begins the names of an encoder's parameters
PRETRAINED_PREFIX = f"{ENCODER_PREFIX}pretrained/"
INPUT_WEIGHTS = ("hidden", "network/input")  # the parameters that feed the hidden units
# Each word speaks to every other, so it speaks more softly than a feature of the token itself.
CONTEXT_SCALE = 0.3
# Of the fading sums in the hidden layers.
FAR_WEIGHT, FAR_DECAY = 0.4, 0.9


class Inputs(NamedTuple):
    """Packed rows of features. `segments` numbers the batch's queries, and is -1 at a gap."""

    segments: Int[ArrayLike, "R L"]
    columns: Int[ArrayLike, "R L C"]
    flags: UInt8[ArrayLike, "R L G"] | None
    given: Float[ArrayLike, "R L D"] | None
    vectors: Float[ArrayLike, "R L V"] | None
    pieces: Pieces | None = None


@dataclasses.dataclass(frozen=True)
class Architecture:
    """The first group of fields follows from the data; the config's `model` section sets the rest.

    Attributes:
        templates: The column, offset and number of values of each sparse feature.
        words: The number of values in column 0, which holds the word.
    """

    labels: LabelSet
    templates: tuple[tuple[int, int, int], ...]
    words: int
    flags: int
    given: int
    vectors: int

    context: bool
    flag_window: int
    given_window: int
    vector_window: int
    direct: bool
    hidden: str
    units: int
    coupled: bool
    spread: float
    schedule: Schedule = "auto"
    encoder: NamedEncoder | None = None

    @property
    def is_linear(self) -> bool:
        return self.hidden == "none" and self.encoder is None

    @property
    def is_pretrained(self) -> bool:
        return self.encoder is not None and self.encoder.name == TRANSFORMER

    @property
    def piece_width(self) -> int:
        """That of the pretrained transformer's vectors; 0 if there is none."""
        arguments = dict(self.encoder.arguments) if self.encoder else {}
        return arguments["shape"].width if self.is_pretrained else 0

    @property
    def one_query_a_row(self) -> bool:
        """A user's encoder cannot be expected to keep the queries of a packed row apart."""
        return self.encoder is not None and not self.is_pretrained

    @property
    def rows(self) -> int:
        """The height of a table of sparse weights. Row 0 is the bias."""
        return 1 + sum(size for _, _, size in self.templates)

    @property
    def first_rows(self) -> list[int]:
        """Where each template's rows begin in such a table."""
        sizes = (size for _, _, size in self.templates)
        return list(itertools.accumulate(sizes, initial=1))[:-1]

    @property
    def dense_flags(self) -> int:
        """How many of the dense features, counted from the start, are gazetteer flags."""
        return self.flags * (2 * self.flag_window + 1)

    @property
    def dense_width(self) -> int:
        reaches = (self.flag_window, self.given_window, self.vector_window)
        widths = (self.flags, self.given, self.vectors)
        return sum(width * (2 * reach + 1) for width, reach in zip(widths, reaches, strict=True))

    def to_json(self) -> dict[str, Any]:
        fields = dataclasses.asdict(dataclasses.replace(self, encoder=None))
        return fields | {"encoder": self.encoder and self.encoder.to_json()}

    @classmethod
    def from_json(cls, fields: dict[str, Any], encoder: NamedEncoder | None = None) -> Architecture:
        labels = LabelSet(tuple(fields["labels"]["types"]), fields["labels"]["plain"])
        templates = tuple(map(tuple, fields["templates"]))
        return cls(**{**fields, "labels": labels, "templates": templates, "encoder": encoder})
