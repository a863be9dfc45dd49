"""Files that are not text, named by their first bytes, each with the way to get its data."""

from __future__ import annotations

import re

from hucrf.errors import InputError

PARQUET, ZIP = b"PAR1", b"PK\x03\x04"
_EXPORT = "export its data as CSV or JSON Lines"
_KINDS = (
    (
        rb"\x78[\x01\x9c\xda]",
        "packed with zlib, as a spaCy DocBin is",
        "in spaCy, write json.dumps(doc.to_json()) on a line for each doc of "
        'DocBin().from_disk(path).get_docs(spacy.blank("xx").vocab)',
    ),
    (PARQUET, "Parquet", "give it as a file, to a flag that takes a table"),
    (ZIP, "a zip archive or a workbook", "unpack it, or save the sheet as CSV"),
    (rb"\xd0\xcf\x11\xe0", "an .xls workbook, or a locked one", "save it as xlsx or CSV"),
    (rb"ARROW1|\xff\xff\xff\xff", "an Arrow file", "write it again with to_parquet()"),
    (rb"SQLite format 3", "an SQLite database", f"{_EXPORT}; for Prodigy's, run prodigy db-out"),
    (rb"(?s).{8}DUCK", "a DuckDB database", _EXPORT),
    (rb"\x80[\x02-\x05]", "a Python pickle, which could run code", _EXPORT),
    (rb"Obj\x01", "an Avro file", _EXPORT),
    (rb"ORC", "an ORC file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"%PDF-\d", "a PDF document", _EXPORT),
    (rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar", "an archive", "unpack it"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "check the path"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def refuse(head: bytes, name: str, is_wide: bool) -> None:
    """Stop if a file with this start is not text. `is_wide` says that it is UTF-16 or UTF-32."""
    controls = len(_CONTROL.findall(head))
    for mark, kind, remedy in _KINDS:
        if re.match(mark, head) and (controls or head.startswith(b"%PDF")):
            raise InputError(f"{name}: this is {kind}, not text; {remedy}")
    if not is_wide and controls > 8 + len(head) / 20 and controls > 2 * head.count(0):
        raise InputError(f"{name}: this is binary data of an unknown kind, not text; {_EXPORT}")
