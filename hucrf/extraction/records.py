"""From files of pages to wrappers, and to records."""

from __future__ import annotations

import collections
import itertools
import logging
from collections.abc import Iterator, Sequence

from hucrf.data import files, pages
from hucrf.errors import InputError
from hucrf.extraction import examples, induction, markup, rule_files, rules

log = logging.getLogger(__name__)

Record = dict[str, str | list[str]]
OTHER_PAGES = 20


def extract(
    paths: Sequence[files.PathLike],
    rules: files.PathLike | None = None,
    encoding: str | None = None,
) -> Iterator[Record]:
    """Read catalog records from saved web pages.

    Args:
        paths: Saved pages: HTML files, or folders, tar archives or WARC files of them.
        rules: A file from `hucrf extract --save-rules`. The pages of a site that has no rules are
            read by their schema.org markup.
        encoding: The encoding of pages that do not declare their own.

    Returns:
        A dictionary for each page that gives a record, with its `url` and its fields.
    """
    return apply(paths, {} if rules is None else rule_files.read(rules), encoding)


def apply(
    paths: Sequence[files.PathLike], wrappers: rules.Wrappers, encoding: str | None = None
) -> Iterator[Record]:
    """Read catalog records from saved web pages, with rules that are in memory.

    Args:
        paths: Saved pages: HTML files, or folders, tar archives or WARC files of them.
        wrappers: The rules that `learn` returned. The pages of a site that has none are read by
            their schema.org markup.
        encoding: The encoding of pages that do not declare their own.

    Returns:
        A dictionary for each page that gives a record, with its `url` and its fields.
    """
    filled = empty = 0
    for page in _pages(paths, encoding):
        wrapper = wrappers.get(page.site) or wrappers.get(rules.ANY_SITE)
        if fields := rules.apply(wrapper, page) if wrapper else markup.record(page):
            filled += 1
            yield {"url": page.url, **fields}
        else:
            empty += 1
    if not filled:
        cause = "no rule matches, and pages without rules have no" if wrappers else "there is no"
        raise InputError(
            f"{', '.join(map(files.name_of, paths))}: no page gives a record, as {cause} "
            "schema.org markup; learn rules with: hucrf extract --examples FILE --save-rules FILE"
        )
    level = logging.WARNING if empty else logging.INFO
    log.log(level, "%d of %d pages gave no record", empty, filled + empty)


def learn(
    paths: Sequence[files.PathLike], examples_path: files.PathLike, encoding: str | None = None
) -> rules.Wrappers:
    """Learn where a site's pages show each field, from the values on a few of them.

    Args:
        paths: Saved pages: HTML files, or folders, tar archives or WARC files of them.
        examples_path: A file that names a few of those pages and gives the values of their fields,
            as `hucrf extract --examples` takes it.
        encoding: The encoding of pages that do not declare their own.

    Returns:
        The rules for each site that has examples, to pass to `apply`.
    """
    given = examples.read(examples_path, encoding)
    by_site = collections.defaultdict(list)
    for example, page in zip(given, examples.locate(given, _pages(paths, encoding)), strict=True):
        by_site[page.site].append((page, example))
    others = _other_pages(paths, encoding, by_site)
    wrappers = {}
    for site, pairs in by_site.items():
        wrapper = induction.learn([(page, one.fields) for page, one in pairs], others[site])
        for page, example in pairs:
            _report_misfits(wrapper, page, example)
        if wrapper:
            log.info("%s: rules for %s", site or "any site", ", ".join(wrapper))
            wrappers[site] = wrapper
    if not wrappers:
        raise InputError(
            f"{files.name_of(examples_path)}: no rule finds these values; "
            "spell each as its page does"
        )
    return wrappers


def _pages(paths: Sequence[files.PathLike], encoding: str | None) -> Iterator[pages.Page]:
    return itertools.chain.from_iterable(pages.read(path, encoding) for path in paths)


def _other_pages(
    paths: Sequence[files.PathLike],
    encoding: str | None,
    by_site: dict[str, list[tuple[pages.Page, examples.Example]]],
) -> dict[str, list[pages.Page]]:
    """The first few pages of each site that are not examples."""
    taken = {page.name for pairs in by_site.values() for page, _ in pairs}
    others: dict[str, list[pages.Page]] = {site: [] for site in by_site}
    for page in _pages(paths, encoding):
        if page.site in others and page.name not in taken and len(others[page.site]) < OTHER_PAGES:
            others[page.site].append(page)
            if all(len(found) == OTHER_PAGES for found in others.values()):
                break
    return others


def _report_misfits(wrapper: rules.Wrapper, page: pages.Page, example: examples.Example) -> None:
    found = rules.apply(wrapper, page)
    for field, values in example.fields.items():
        if set(values) != set(found.get(field, [])):
            log.warning(
                "%s: for %s the rules read %s, not %s; check the spelling, or write a rule",
                example.place,
                field,
                found.get(field, [])[:5],
                values,
            )
