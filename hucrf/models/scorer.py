"""The scorer, which turns a batch's features into the potentials of a linear chain.

It works in two stages. `lookups` and `sum_rows` add up the rows of each weight table that a token's
sparse features select, and `potentials` turns those sums into scores. Training differentiates only
the second stage and updates only the rows that were read, which saves building a gradient as large
as each table.

In shapes, R is the number of packed rows, L their length, K the number of labels with the gap, and
F the number of sparse features of a token. `segments`, [R, L], numbers the query of each position,
and is -1 at the gaps between queries.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from hucrf.chain.potentials import Potentials
from hucrf.devices import stored
from hucrf.models.architecture import CONTEXT_SCALE, TEMPERATURE
from hucrf.models.encoder_protocol import Features
from hucrf.models.noise import Noise, dropout
from hucrf.models.windows import shift
from hucrf.text.tokens import UNKNOWN

if TYPE_CHECKING:
    from jaxtyping import Array, Float, Int

    from hucrf.models.architecture import Architecture, Inputs, Params

TABLES = ("direct", "context", "hidden")
BY_LABEL, _LANES = ("direct", "context"), 16
IN_BOUNDS: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


class Lookup(NamedTuple):
    """The table rows that each token's features select, and the value that multiplies each."""

    rows: Int[Array, "R L F"]
    values: Float[Array, "R L F"]


def initialise(architecture: Architecture, seed: int) -> dict[str, np.ndarray]:
    """Return a new model's parameters by name. Those of the linear part are zero."""
    states = architecture.labels.states
    shapes = {"transitions": (states, states)}
    if architecture.direct:
        shapes["direct"] = (architecture.rows, states)
        if architecture.dense_width:
            shapes["dense"] = (architecture.dense_width, states)
    if architecture.context:
        shapes["context"] = (architecture.words, states)
    params = {name: np.zeros(shape, np.float32) for name, shape in shapes.items()}
    if architecture.hidden != "none":
        from hucrf.models import hidden

        params |= hidden.initialise(architecture, seed)
    if architecture.encoder:
        from hucrf.models import encoders

        params |= encoders.initialise(architecture, seed)
    return params


def padded(tables: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Pad the tables that have a column for each label to a multiple of 16 columns.

    Their rows are then whole SIMD vectors, which are faster to read and to update.
    """
    more = {name: -tables[name].shape[1] % _LANES for name in BY_LABEL if name in tables}
    return tables | {name: np.pad(tables[name], ((0, 0), (0, n))) for name, n in more.items() if n}


def lookups(
    architecture: Architecture, params: Params, inputs: Inputs, noise: Noise | None = None
) -> dict[str, Lookup]:
    """Find the rows of each weight table that a batch reads.

    Args:
        architecture: The model's structure, with its feature templates.
        params: The parameters. Only their names are read, to see which tables exist.
        inputs: A batch of R packed rows of length L.
        noise: The word and feature dropout to apply, in training.

    Returns:
        For each table, row numbers and feature values, both [R, L, F]. A value is 0 at a gap and
        for a dropped feature.
    """
    segments, columns = jnp.asarray(inputs.segments), _columns(inputs, noise)
    real = (segments >= 0)[..., None]
    rows = _rows(architecture, columns, segments)
    values = jnp.broadcast_to(real, rows.shape).astype(jnp.float32)
    if noise and (rate := noise.rates.feature):
        values = jnp.where(noise.drops("feature", rate, rows.shape), 0, values / (1 - rate))
    found = {"direct": Lookup(rows, values), "hidden": Lookup(rows, values)}
    found["context"] = Lookup(columns[..., :1], values[..., :1])
    if architecture.hidden == "layers":
        found["hidden"] = found["context"]
    return {name: lookup for name, lookup in found.items() if name in params}


def _columns(inputs: Inputs, noise: Noise | None) -> Int[Array, "R L C"]:
    """Each token's attributes. Word dropout replaces some words by the unknown one."""
    segments, columns = jnp.asarray(inputs.segments), jnp.asarray(inputs.columns)
    if not (noise and noise.rates.word):
        return columns
    lost = noise.drops("word", noise.rates.word, segments.shape) & (segments >= 0)
    return jnp.where(lost[..., None] & (np.arange(columns.shape[-1]) == 0), UNKNOWN, columns)


def encoder_features(
    architecture: Architecture, inputs: Inputs, noise: Noise | None = None
) -> Features:
    """The same batch in the form that an encoder reads."""
    segments, columns = jnp.asarray(inputs.segments), _columns(inputs, noise)
    rows = _rows(architecture, columns, segments)
    dense = dense_features(architecture, inputs, noise)
    return Features(columns[..., 0], rows, dense, segments, inputs.pieces)


def _rows(
    architecture: Architecture, columns: Int[Array, "R L C"], segments: Int[Array, "R L"]
) -> Int[Array, "R L F"]:
    """Return each token's table rows: the bias's first, and then one for each template.

    One gather serves all templates, and compiles faster than a shift for each would.
    """
    chosen, offsets, sizes = np.array([(0, 0, 1), *architecture.templates], np.int32).T
    length = segments.shape[1]
    # Both ends of a row are gaps, so a look past either finds the edge.
    places = jnp.clip(jnp.arange(length)[:, None] + offsets, 0, length - 1)
    values = columns.at[:, places, chosen].get(**IN_BOUNDS)
    same_query = segments.at[:, places].get(**IN_BOUNDS) == segments[..., None]
    return sizes.cumsum(dtype=np.int32) - sizes + jnp.where(same_query & (sizes > 1), values, 0)


def sum_rows(
    params: Params, found: dict[str, Lookup], weighted: bool = True
) -> dict[str, Float[Array, "R L _"]]:
    """Add up the table rows that each token's features select.

    Args:
        params: The parameters, which hold the tables.
        found: The result of `lookups`.
        weighted: Whether to multiply the rows by their values. Without dropout that can be saved,
            since the values then differ from 1 only at gaps, whose sums no score reads.

    Returns:
        For each table, an array [R, L, columns of the table].
    """

    def total(table: Array, lookup: Lookup) -> Array:
        # A chain of additions fuses into one loop; a reduction would store every row first.
        pairs = zip(
            jnp.unstack(lookup.rows, axis=-1), jnp.unstack(lookup.values, axis=-1), strict=True
        )
        terms = [table.at[r].get(**IN_BOUNDS) * (v[..., None] if weighted else 1) for r, v in pairs]
        return sum(terms[1:], terms[0])

    return {name: total(params[name], lookup) for name, lookup in found.items()}


# By default a TPU multiplies in bfloat16, and a GPU in TensorFloat-32, which changes tags.
@jax.default_matmul_precision("highest")
def potentials(
    architecture: Architecture,
    params: Params,
    sums: dict[str, Array],
    inputs: Inputs,
    noise: Noise | None = None,
) -> Potentials:
    """Combine the summed sparse features, dense features, hidden units and encoder into potentials.

    Args:
        architecture: The model's structure.
        params: The parameters. The tables are not read, so this is cheap to differentiate.
        sums: The result of `sum_rows`.
        inputs: A batch of R packed rows of length L.
        noise: The dropout to apply, in training.

    Returns:
        Unary scores, [R, L, K], and transition scores, [K, K], or [R, L - 1, K, K] if the hidden
        units are coupled to label pairs. A gap must take the gap label, and a token must not.
        Illegal transitions score `-inf`.
    """
    labels, segments = architecture.labels, jnp.asarray(inputs.segments)
    dense = dense_features(architecture, inputs, noise)
    scores = sums.get("direct", jnp.zeros((*segments.shape, labels.states)))[..., : labels.states]
    pairwise = params["transitions"]
    if "dense" in params:
        scores += dense @ params["dense"]
    if "context" in sums:
        scores += context_scores(sums["context"], segments)[..., : labels.states]
    if architecture.hidden != "none":
        from hucrf.models import hidden

        extra = hidden.apply(architecture, params, sums["hidden"], dense, segments, noise)
        if architecture.coupled:
            pairwise = pairwise + extra[:, 1:] * (segments[:, 1:, None, None] >= 0)
        else:
            scores += extra
    if architecture.encoder:
        from hucrf.models import encoders

        features = encoder_features(architecture, inputs, noise)
        scores += encoders.apply(architecture, params, features, noise)
    if TEMPERATURE in params:
        scores, pairwise = scores / params[TEMPERATURE], pairwise / params[TEMPERATURE]
    real, is_gap = (segments >= 0)[..., None], np.arange(labels.states) == labels.gap
    unary = jnp.where(real == is_gap, -jnp.inf, jnp.where(real, scores, 0))
    return Potentials(
        unary, jnp.where(labels.legal, pairwise, -jnp.inf), jnp.ones(segments.shape, bool)
    )


def score(
    architecture: Architecture,
    params: Params,
    inputs: Inputs,
    by_word: tuple[Params, Int[Array, "R L"]] | None = None,
) -> Potentials:
    """Run both stages without dropout, as tagging does.

    Args:
        architecture: The model's structure.
        params: The parameters.
        inputs: A batch of R packed rows of length L.
        by_word: For some tables, a precomputed row for each distinct word, to be added to the sums;
            and each token's index into those rows, [R, L]. See `hucrf.models.by_word`.

    Returns:
        The chain's potentials, as `potentials` describes them.
    """
    sums = sum_rows(params, lookups(architecture, params, inputs), weighted=False)
    if by_word:
        sums |= {name: sums[name] + rows[by_word[1]] for name, rows in by_word[0].items()}
    return potentials(architecture, params, stored(sums), inputs)


def dense_features(
    architecture: Architecture, inputs: Inputs, noise: Noise | None = None
) -> Float[Array, "R L dense_width"]:
    """Concatenate the gazetteer flags, given vectors and word vectors of each token's window.

    Returns:
        An array [R, L, dense_width]. A neighbour outside the token's query contributes zeros.
    """
    segments = jnp.asarray(inputs.segments)
    kinds = []
    if inputs.flags is not None:
        kinds.append((jnp.asarray(inputs.flags, jnp.float32) / 255, architecture.flag_window))
    if inputs.given is not None:
        kinds.append(
            (dropout(noise, "given", jnp.asarray(inputs.given)), architecture.given_window)
        )
    if inputs.vectors is not None:
        kinds.append(
            (dropout(noise, "vectors", jnp.asarray(inputs.vectors)), architecture.vector_window)
        )
    parts = [shift(kind, segments, o) for kind, reach in kinds for o in range(-reach, reach + 1)]
    return jnp.concatenate([jnp.zeros((*segments.shape, 0)), *parts], -1)


def context_scores(
    bags: Float[Array, "R L K"], segments: Int[Array, "R L"]
) -> Float[Array, "R L K"]:
    """Score each token's labels from the bag of the other words in its query.

    Subtracting a token's own row from its query's total saves a sum over all pairs of tokens.
    """
    flat, query = bags.reshape(-1, bags.shape[-1]), segments.ravel()
    # Gaps, numbered -1, share the last row, which no query uses.
    totals = jnp.zeros_like(flat).at[query].add(flat)
    return CONTEXT_SCALE * (totals[query] - flat).reshape(bags.shape)
