"""What `search_steps.follow` finds, as text for a terminal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from hucrf.query.results import MAX_HITS, Hit, Results

Json = dict[str, Any]


def sections(found: Json) -> Iterator[tuple[str, list[str]]]:
    """Each with its heading, in the order of the work. Some have no lines."""
    yield (
        "Overrides",
        [f"line {o['line']}: `{o['text']}` {o['effect']}" for o in found["overrides"]],
    )
    yield "Corrections", [f"`{c['typed']}` is read as `{c['read']}`" for c in found["corrections"]]
    yield "Conditions", [line for own in found["conditions"] for line in _condition(own)]
    if "steps" not in found:
        return
    steps = [f"{step['products']:>9,}  {step['step']}" for step in found["steps"]]
    for step in found["relaxed"]:
        steps.append(f"{'relaxed':>9}  {step['step']}, which would leave {step['products']:,}")
    yield "Products left by each step", steps
    hits = [Hit(**hit) for hit in found["results"]["hits"]]
    lines = str(Results("", len(hits), hits, [])).splitlines()[1:]
    heading = f"First products, by {found['sort']}" if found["sort"] else "First products"
    yield heading, [line.strip() for line in lines]
    if product := found.get("product"):
        yield f"{product['id']}  {product['title']}", list(_product(product, found["sort"]))


def as_text(found: Json) -> str:
    blocks = (
        [heading, *(f"  {line}" for line in lines)] for heading, lines in sections(found) if lines
    )
    return "".join("\n" + "\n".join(block) + "\n" for block in blocks)


def _condition(own: Json) -> Iterator[str]:
    yield f"{own['condition']}, from `{own['text']}`, probability {own['probability']:.2f}"
    yield f"  {own['fate']}: {own['reason']}"
    yield from (f"  - {line}" for line in own["evidence"])


def _product(product: Json, sort: str | None) -> Iterator[str]:
    yield "; ".join(f"{field}: {', '.join(v) or 'empty'}" for field, v in product["cells"].items())
    yield from (f"removed, since it fails the step: {step}" for step in product["removed_by"])
    if "rival" not in product:
        return
    rank, rival = product["rank"] or f"beyond {MAX_HITS:,}", product["rival"]
    order = f" by {sort}, and the score only breaks ties" if sort else ""
    yield f"rank {rank}{order}; its score beside that of {rival['id']} at rank {rival['rank']}:"
    rows = [(part["score"], part["rival"], part["part"]) for part in product["parts"]]
    rows.append((sum(row[0] for row in rows), sum(row[1] for row in rows), "in all"))
    yield from (f"{own:8.2f} {other:8.2f}  {part}" for own, other, part in rows)
