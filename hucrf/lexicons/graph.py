"""The bipartite graph of phrases and lists (Wang et al. 2009, section 3.2).

It is counted and pruned in a database on disk, so only the pruned graph has to fit in memory.
"""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.data import tables

if TYPE_CHECKING:
    from jaxtyping import Int

log = logging.getLogger(__name__)

_MANY_LISTS = 1000
# Folded phrases hold only letters, digits and spaces, so the scratch files need no quoting.
_READ = "read_csv(?, delim = '\t', header = false, quote = '', escape = '', auto_detect = false, "


class Graph(NamedTuple):
    """A pruned graph with E edges.

    Attributes:
        phrases: The phrases, sorted.
        members: The phrase at one end of each edge, [E].
        lists: The list at its other end, [E].
        threshold: The pruning threshold that was used.
        funnel: Counts of lists, phrases and seeds before and after pruning, for reports.
    """

    phrases: list[str]
    members: Int[np.ndarray, " E"]
    lists: Int[np.ndarray, " E"]
    threshold: int
    funnel: dict[str, int]


def build(
    lists: Iterable[Sequence[str]], seeds: Sequence[str], threshold: int, min_phrases: int = 0
) -> Graph:
    """Build the subgraph around the seeds. Duplicate lists count once.

    Args:
        lists: Lists of phrases, normalised by `hucrf.text.folding`. They are read once.
        seeds: The seed phrases, normalised in the same way.
        threshold: Keep the lists with at least this many seeds, and then the phrases that are in at
            least this many of those lists.
        min_phrases: If a threshold of 2 leaves fewer phrases of a large collection, use 1 instead.

    Returns:
        The pruned graph.
    """
    with tables.connect() as database:
        read = _load(database, lists, seeds)
        kept = _prune(database, threshold)
        if kept < min_phrases and read >= _MANY_LISTS and threshold == 2:
            log.info(
                "lists: asking for two seeds in a list leaves %d phrases, so one will do", kept
            )
            threshold = 1
            _prune(database, threshold)
        edges = database.connection.execute(
            "SELECT member, (dense_rank() OVER (ORDER BY list) - 1)::INT AS number FROM chosen "
            "JOIN phrases USING (phrase) ORDER BY number, member"
        ).fetchnumpy()
        phrases = [name for (name,) in database.stream("SELECT phrase FROM phrases ORDER BY 1")]
        distinct, named = database.one(
            "SELECT (SELECT count(DISTINCT list) FROM edges), "
            "(SELECT count(DISTINCT phrase) FROM edges)"
        )
    members, numbers = (np.asarray(edges[name], np.int32) for name in ("member", "number"))
    funnel = {
        "lists read": read,
        "distinct lists": distinct,
        "distinct phrases": named,
        "lists kept": int(numbers.max(initial=-1)) + 1,
        "phrases kept": len(phrases),
        "edges kept": len(members),
        "seeds": len(seeds),
        "seeds in the graph": len(set(seeds).intersection(phrases)),
    }
    return Graph(phrases, members, numbers, threshold, funnel)


def _prune(database: tables.Database, threshold: int) -> int:
    database.run(
        "CREATE OR REPLACE TABLE chosen AS FROM edges WHERE list IN (SELECT list FROM edges "
        "SEMI JOIN seeds USING (phrase) GROUP BY list HAVING count(*) >= ?)",
        threshold,
    )
    return database.one(
        "CREATE OR REPLACE TABLE phrases AS SELECT phrase, (row_number() OVER (ORDER BY phrase) "
        "- 1)::INT AS member FROM (SELECT phrase FROM chosen GROUP BY 1 HAVING count(*) >= ?)",
        threshold,
    )[0]


def _load(database: tables.Database, lists: Iterable[Sequence[str]], seeds: Sequence[str]) -> int:
    edge_file, seed_file, count = database.scratch(".tsv"), database.scratch(".tsv"), 0
    with edge_file.open("w", encoding="utf-8") as stream:
        for items in lists:
            # A list is named by its content, so its copies fall together.
            name = hashlib.blake2b("\n".join(items).encode(), digest_size=8).digest()
            prefix = f"{int.from_bytes(name)}\t"
            stream.write(prefix + f"\n{prefix}".join(items) + "\n")
            count += 1
    seed_file.write_text("".join(f"{phrase}\n" for phrase in seeds), "utf-8")
    database.run(
        f"CREATE TABLE edges AS SELECT DISTINCT * FROM {_READ}"
        "columns = {'list': 'UBIGINT', 'phrase': 'VARCHAR'})",
        str(edge_file),
    )
    database.run(
        f"CREATE TABLE seeds AS FROM {_READ}columns = {{'phrase': 'VARCHAR'}})", str(seed_file)
    )
    return count
