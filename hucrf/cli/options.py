"""A verb's flags, declared once and parsed by absl. Each verb has its own set, so help is short."""

from __future__ import annotations

import dataclasses
import functools
import textwrap
import types
from collections.abc import Callable, Sequence
from typing import Any

from absl import flags

Arguments = types.SimpleNamespace
MANY = float("inf")  # no limit on the number of files


class UsageError(Exception):
    """A wrong flag or argument."""


@dataclasses.dataclass(frozen=True)
class Flag:
    """`value` is the placeholder in help: `N` for an integer, and none for a switch."""

    name: str
    value: str
    help: str
    default: Any = None
    choices: Sequence[str] = ()
    repeated: bool = False
    required: bool = False
    lowest: int = 0

    def define(self, values: flags.FlagValues) -> None:
        common: dict[str, Any] = {"name": self.name, "help": self.help, "flag_values": values}
        if self.repeated:
            flags.DEFINE_multi_string(default=[], **common)
        elif self.choices:
            flags.DEFINE_enum(default=self.default, enum_values=self.choices, **common)
        elif self.value == "N":
            flags.DEFINE_integer(default=self.default, lower_bound=self.lowest, **common)
        elif self.value:
            flags.DEFINE_string(default=self.default, **common)
        else:
            flags.DEFINE_boolean(default=False, **common)

    def but(self, help: str | None = None, **changes: Any) -> Flag:
        """The same flag for another verb, with other help or other fields."""
        return dataclasses.replace(self, help=help or self.help, **changes)

    def describe(self) -> str:
        notes = ["required"] * self.required + ["may be repeated"] * self.repeated
        notes += [f"default: {self.default}"] * (self.default is not None)
        text = self.help + (f" ({'; '.join(notes)})" if notes else "")
        body = textwrap.fill(text, 96, initial_indent=" " * 6, subsequent_indent=" " * 6)
        return f"  --{self.name} {'|'.join(self.choices) or self.value}".rstrip() + f"\n{body}"


Repeated = functools.partial(Flag, repeated=True)


@dataclasses.dataclass(frozen=True)
class Verb:
    """`files` is the least and the most positional arguments; `settings` allows --config.KEY."""

    usage: str
    run: Callable[[Arguments], None]
    flags: Sequence[Flag]
    files: tuple[int, float] = (0, 0)
    settings: bool = False

    def execute(self, name: str, arguments: list[str]) -> None:
        if {"--help", "-h"} & set(arguments):
            described = "\n".join(flag.describe() for flag in self.flags)
            print(f"usage: hucrf {name} {self.usage}\n\n{self.run.__doc__}\n\n{described}")
            return
        try:
            self.run(self._parse(arguments))
        except (flags.Error, UsageError) as error:
            raise UsageError(f"{str(error).rstrip('.')} (see hucrf {name} --help)") from None

    def _parse(self, arguments: list[str]) -> Arguments:
        values = flags.FlagValues()
        for flag in self.flags:
            flag.define(values)
        settings, rest, remaining = {}, [], iter(arguments)
        for argument in remaining:
            key, equals, value = argument.partition("=")
            if self.settings and key.startswith("--config."):
                settings[key.removeprefix("--config.")] = value if equals else next(remaining, "")
            else:
                is_flag = key.startswith("--") and key[2:].replace("_", "-") in values
                rest.append(key.replace("_", "-") + equals + value if is_flag else argument)
        files = values(["hucrf", *rest])[1:]
        for flag in self.flags:
            if flag.required and not values[flag.name].value:
                raise UsageError(f"--{flag.name} is required")
            if values[flag.name].present > 1 and not flag.repeated:
                raise UsageError(f"--{flag.name} may be given only once")
        if len(files) < self.files[0]:
            raise UsageError("a file is missing")
        if len(files) > self.files[1]:
            raise UsageError(f"unexpected argument {files[int(self.files[1])]!r}")
        parsed = {flag.name.replace("-", "_"): values[flag.name].value for flag in self.flags}
        return Arguments(files=files, settings=settings, **parsed)
