"""The public names, signatures, flags and config keys of the package that is imported."""

import dataclasses
import importlib
import inspect

import hucrf
from hucrf.cli.main import VERBS

_MODULES = ("", ".chain", ".datasets", ".extraction", ".sweeps", ".sklearn", ".topics")


def describe():
    names = {}
    for suffix in _MODULES:
        module = importlib.import_module(f"hucrf{suffix}")
        for name in module.__all__:
            names |= _members(f"hucrf{suffix}.{name}", getattr(module, name))
    verbs = {verb: importlib.import_module(f"hucrf.cli.{verb}").VERB for verb in VERBS}
    flags = {
        verb: {
            flag.name: [list(flag.choices), flag.repeated, flag.required] for flag in found.flags
        }
        for verb, found in verbs.items()
    }
    return {"names": names, "flags": flags, "config": dict(_flat(hucrf.get_config()))}


def _members(path, value):
    found = {path: _parameters(value)}
    if inspect.isclass(value):
        own = [kind for kind in value.__mro__ if kind.__module__.startswith("hucrf")]
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        for name in sorted({*(n for kind in own for n in vars(kind)), *(f.name for f in fields)}):
            if not name.startswith("_"):
                found[f"{path}.{name}"] = _parameters(getattr(value, name, None))
    return found


def _parameters(value):
    """Each parameter's name and kind, and whether it is required."""
    try:
        listed = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, p.default is p.empty] for p in listed]


def _flat(config, prefix=""):
    for key, value in config.items():
        if hasattr(value, "items"):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
