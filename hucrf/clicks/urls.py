"""One spelling for each page's address, as a DuckDB macro.

Only what cannot name another page is dropped. The path's case, other parameters, other subdomains
and ports, and fragments that route (`#!`, `#/`) all stay.
"""

from __future__ import annotations

_TRACKING = (
    r"(?i)^(utm_\w+|gclid|gbraid|wbraid|dclid|fbclid|msclkid|yclid|twclid|igshid|srsltid"
    r"|mc_[ce]id|_ga|_gl|ref_)(=|$)"
)

# They define `url_key(address)`, and `url_handle(address)` for its last part.
MACROS = rf"""
CREATE OR REPLACE MACRO url_parts(u) AS regexp_extract(
    u, '^(?:[A-Za-z]+://|//)?(?i:www\.)?([^/?#]*)([^?#]*)\??([^#]*)(#[!/].*)?',
    ['host', 'path', 'query', 'route']);
-- Escapes of `/` and `%` are hidden from the decoder, since decoding them changes the page.
CREATE OR REPLACE MACRO url_path(p) AS CASE WHEN contains(p, '%')
    THEN coalesce(try(url_decode(regexp_replace(p, '(?i)%(2f|25|3f|23)', '%25\1', 'g'))), p)
    ELSE p END;
CREATE OR REPLACE MACRO url_query(q) AS CASE WHEN q = '' THEN '' ELSE array_to_string(list_sort(
    list_filter(string_split(q, '&'), lambda p: p <> ''
        AND NOT regexp_matches(p, '{_TRACKING}'))), '&') END;
CREATE OR REPLACE MACRO url_joined(p) AS regexp_replace(lower(p.host), ':(80|443)$', '')
    || rtrim(url_path(p.path), '/') || '?' || coalesce(url_query(p.query), '') || p.route;
CREATE OR REPLACE MACRO url_key(u) AS url_joined(url_parts(u));
CREATE OR REPLACE MACRO url_handle(u) AS
    url_path(regexp_extract(u, '^[^?#]*?([^/?#]+?)(\.html)?/?([?#]|$)', 1));
"""
