"""Write the reference pages from the source: `python -m tests.docs.reference`."""

import contextlib
import io
import itertools
from pathlib import Path

from hucrf.cli import main
from hucrf.config import keys
from hucrf.config.declaration import declared, expected
from hucrf.config.settings import Config
from hucrf.serving import metrics, openapi

FOLDER = Path(__file__).parents[2] / "docs/reference"
MARK = "<!-- `python -m tests.docs.reference` writes the rest of this page. -->\n"


def commands():
    yield _help()
    for verb in main.VERBS:
        yield from (f"## hucrf {verb}", _help(verb))


def _help(*verb):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main.main([*verb, "--help"]) == 0
    return f"```text\n{printed.getvalue()}```"


def settings():
    defaults = keys.flatten(Config())
    sections = itertools.groupby(declared(Config).items(), lambda pair: pair[0].split(".")[0])
    for name, fields in sections:
        yield f"## {name}"
        if name not in defaults:
            yield getattr(Config(), name).__doc__
        rows = [(f"`{key}`", _default(defaults[key]), _meaning(field)) for key, field in fields]
        yield _table(("Key", "Default", "Meaning"), rows)


def _default(value):
    return "none" if value == "" else f"`{value}`"


def _meaning(field):
    choices = f"; {expected(field)}" if expected(field).startswith("one of") else ""
    return field.metadata["help"] + choices


def routes():
    document = openapi.document(guarded=False)
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield from (f"## {method.upper()} {path}", operation["summary"])
            if rows := [
                (f"`{found['name']}`", _type(found["schema"]), found["description"])
                for found in operation.get("parameters", ())
            ]:
                yield _table(("Parameter in the URL", "Type", "Meaning"), rows)
            if body := operation.get("requestBody"):
                schema = body["content"]["application/json"]["schema"]
                yield f"The body is {_type(schema)}. {body['description']}"
            ((media, answer),) = operation["responses"]["200"]["content"].items()
            yield f"The answer is {_type(answer['schema']) if 'json' in media else f'`{media}`'}."
    yield "## Objects"
    for name, schema in document["components"]["schemas"].items():
        rows = [(f"`{key}`", _type(value)) for key, value in schema["properties"].items()]
        rows += [
            (f"`{key}`, in some", _type(value))
            for choice in schema.get("oneOf", ())
            for key, value in choice["properties"].items()
        ]
        yield from (f"### {name}", _table(("Key", "Type"), rows))
    yield "## Metrics"
    rows = [
        (f"`{found.name}{'_total' * (found.type == 'counter')}`", found.type, found.documentation)
        for found in metrics.Metrics()._registry.collect()
    ]
    yield _table(("Metric", "Type", "Meaning"), rows)


def _type(schema):
    if "$ref" in schema:
        name = schema["$ref"].split("/")[-1]
        return f"[{name}](#{name.lower()})"
    if "anyOf" in schema:
        return " or ".join(map(_type, schema["anyOf"]))
    if choices := schema.get("enum", [schema["const"]] if "const" in schema else []):
        return " or ".join(f"`{choice}`" for choice in choices)
    if "items" in schema:
        return f"list of {_type(schema['items'])}"
    if "properties" in schema:
        members = (f"`{key}` ({_type(value)})" for key, value in schema["properties"].items())
        return f"an object with {', '.join(members)}"
    return " or ".join(schema["type"]) if isinstance(schema["type"], list) else schema["type"]


def _table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


PAGES = {FOLDER / f"{parts.__name__}.md": parts for parts in (commands, settings, routes)}


def text(page):
    """The page as it should be: its own opening, and then what the source says."""
    return "\n\n".join([page.read_text("utf-8").split(MARK)[0] + MARK[:-1], *PAGES[page]()]) + "\n"


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(text(page), "utf-8")
