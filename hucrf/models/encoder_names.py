"""How a config or a stored model names an encoder, and when that name may be imported."""

from __future__ import annotations

import ast
import dataclasses
import importlib.util
import os
import pkgutil
import re
import sys
from collections.abc import Callable, Mapping
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from hucrf.config.settings import TRANSFORMER
from hucrf.errors import InputError

TRUST_VARIABLE = "HUCRF_ENCODERS"
_NAME = re.compile(r"[\w.]+:[\w.]+")
_CALL = re.compile(rf"\s*({_NAME.pattern})\s*(\(.*\))?\s*", re.DOTALL)
_OURS = "hucrf.nn:Scorer"


@dataclasses.dataclass(frozen=True)
class NamedEncoder:
    """`build` counts in the hash, so a class that a notebook defines anew is compiled anew."""

    name: str
    arguments: tuple[tuple[str, Any], ...]
    build: Callable[..., Any]

    def to_json(self) -> dict[str, Any]:
        return {"name": self.name, "arguments": dict(self.arguments)}


def from_config(text: str) -> NamedEncoder:
    """Import what a setting such as `nets:Recurrent(width=64)` names."""
    try:
        if not (found := _CALL.fullmatch(text)):
            raise ValueError(text)
        name, call = found[1], found[2] or "()"
        parsed: Any = ast.parse(f"f{call}", mode="eval").body
        arguments = {keyword.arg: ast.literal_eval(keyword.value) for keyword in parsed.keywords}
        hash(frozen := _frozen(arguments))
        if parsed.args or None in arguments:
            raise ValueError(text)
    except (TypeError, ValueError, SyntaxError, AttributeError):
        raise InputError(
            f"model.encoder takes {TRANSFORMER}, or module:Class, or module:Class(width=64) with "
            f"numbers, strings and tuples as named arguments; not {text!r}"
        ) from None
    return NamedEncoder(name, frozen, _imported(name))


def transformer(shape: Any, **arguments: Any) -> NamedEncoder:
    from hucrf.models import bert

    arguments = {"shape": bert.Shape(*shape), **arguments}
    return NamedEncoder(TRANSFORMER, tuple(arguments.items()), bert.Transformer)


def from_json(fields: Mapping[str, Any], given: Callable[..., Any] | None) -> NamedEncoder:
    """A stored model's encoder. Other people's code is imported only if the user has named it."""
    name, arguments = fields["name"], fields["arguments"]
    if name == TRANSFORMER:
        return transformer(**arguments)
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise InputError(f"this model's encoder has the impossible name {name!r:.100}")
    if given is None:
        require_trust(name)
    return NamedEncoder(name, _frozen(arguments), given or _imported(name))


def require_trust(text: str) -> None:
    """Call this before the code that a stored file names is imported. `text` may have arguments."""
    name = str(text).partition("(")[0].strip()
    trusted = os.environ.get(TRUST_VARIABLE, "").replace(",", " ").split()
    if name not in ("", TRANSFORMER, _OURS, *trusted):
        raise InputError(
            f"this model runs the code of {name!r}; if you trust it, add that name to the "
            f"environment variable {TRUST_VARIABLE}, or pass the class to Tagger.load as `encoder`"
        )


def _frozen(arguments: Mapping[str, Any]) -> tuple[tuple[str, Any], ...]:
    def frozen(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return tuple(map(frozen, value))
        if not isinstance(value, str | int | float | None):
            raise TypeError(value)
        return value

    return tuple((key, frozen(value)) for key, value in arguments.items())


def _imported(name: str) -> Callable[..., Any]:
    try:
        _import_from_current_folder(name.partition(":")[0].partition(".")[0])
        return pkgutil.resolve_name(name)
    except Exception as error:  # Importing runs the user's code, which may raise anything.
        raise InputError(
            f"cannot import the encoder {name} ({type(error).__name__}: {error}); define it at the "
            "top level of a module in the current folder or on PYTHONPATH"
        ) from error


def _import_from_current_folder(top: str) -> None:
    """`python -m` looks there, and so should the installed command, but for this module alone."""
    if top in sys.modules or importlib.util.find_spec(top):
        return
    if (spec := PathFinder.find_spec(top, [str(Path.cwd())])) and spec.loader:
        sys.modules[top] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[top])
        except BaseException:
            del sys.modules[top]
            raise
