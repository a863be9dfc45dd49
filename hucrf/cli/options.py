"""A verb's flags, declared once and parsed by absl. Each verb has its own set, so help is short."""

from __future__ import annotations

import dataclasses
import difflib
import functools
import inspect
import textwrap
import types
from collections.abc import Callable, Sequence
from typing import Any

from absl import flags

Arguments = types.SimpleNamespace
MANY = float("inf")  # no limit on the number of files
_WIDTH, _HELP_COLUMN = 88, 26
# What people try for a flag that has another name. The first that the verb takes is offered.
_OTHER_NAMES = {
    "model": ("workdir",),
    "workdir": ("model", "output"),
    "output": ("workdir",),
    "out": ("output", "workdir"),
    "data": ("labelled", "catalog"),
    "labels": ("labelled",),
    "queries": ("unlabelled",),
    "test": ("dev",),
    "force": ("overwrite",),
}
_FOR_ARGUMENTS = ("query", "queries", "text", "input", "file", "data", "labelled", "test")


class UsageError(Exception):
    """A wrong flag or argument."""


@dataclasses.dataclass(frozen=True)
class Flag:
    """A flag of a verb.

    `value` is its placeholder in help: `N` for an integer, and none for a switch. `group` is the
    heading that help lists it under.
    """

    name: str
    value: str
    help: str
    default: Any = None
    choices: Sequence[str] = ()
    repeated: bool = False
    required: bool = False
    lowest: int = 0
    group: str = "Flags"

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

    def expects(self) -> str:
        """The values that it takes, in words."""
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        if self.value == "N":
            return f"a whole number from {self.lowest}"
        return self.value or "no value"

    def but(self, help: str | None = None, **changes: Any) -> Flag:
        """The same flag for another verb, with other help or other fields."""
        return dataclasses.replace(self, help=help or self.help, **changes)

    def describe(self) -> str:
        applies = {
            "required": self.required,
            "may be repeated": self.repeated,
            f"default: {self.default}": self.default is not None,
        }
        notes = [note for note in applies if applies[note]]
        text = self.help + (f" One of: {', '.join(self.choices)}." if self.choices else "")
        text += f" ({'; '.join(notes)})" if notes else ""
        head, indent = f"  --{self.name} {self.value}", " " * _HELP_COLUMN
        body = textwrap.fill(
            text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
        )
        return head + body[len(head) :] if len(head) + 2 <= _HELP_COLUMN else f"{head}\n{body}"


Repeated = functools.partial(Flag, repeated=True)


def group(heading: str, *members: Flag) -> tuple[Flag, ...]:
    """The same flags, listed in help under this heading."""
    return tuple(flag.but(group=heading) for flag in members)


@dataclasses.dataclass(frozen=True)
class Verb:
    """A verb of the command.

    Attributes:
        usage: Its arguments, in short.
        run: Does the work. Help shows its docstring.
        flags: In the order of its help.
        files: The least and the most positional arguments.
        settings: Whether it takes --config.KEY=VALUE.
        example: Commands that its help starts with. A verb that needs no argument needs none.
    """

    usage: str
    run: Callable[[Arguments], None]
    flags: Sequence[Flag]
    files: tuple[int, float] = (0, 0)
    settings: bool = False
    example: str = ""

    def help(self, name: str) -> str:
        example = textwrap.dedent(self.example).strip() or f"hucrf {name}"
        parts = [f"Example:\n{textwrap.indent(example, '  ')}"]
        paragraphs = (inspect.getdoc(self.run) or "").split("\n\n")
        parts += [textwrap.fill(text, _WIDTH, break_on_hyphens=False) for text in paragraphs]
        parts.append(f"usage: hucrf {name} {self.usage}")
        for heading in dict.fromkeys(flag.group for flag in self.flags):
            described = (flag.describe() for flag in self.flags if flag.group == heading)
            parts.append("\n".join([f"{heading}:", *described]))
        return "\n\n".join(parts)

    def execute(self, name: str, arguments: list[str]) -> None:
        if {"--help", "-h"} & set(arguments):
            print(self.help(name))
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
        try:
            files = values(["hucrf", *rest])[1:]
        except flags.UnrecognizedFlagError as error:
            raise UsageError(
                f"unknown flag --{error.flagname}{self._instead(error.flagname)}"
            ) from None
        except flags.IllegalFlagValueError as error:
            # absl quotes Python's own errors, such as "invalid literal for int()".
            for flag in self.flags:
                if str(error).startswith(f"flag --{flag.name}="):
                    given = str(error).partition("=")[2].partition(": ")[0]
                    raise UsageError(
                        f"--{flag.name} takes {flag.expects()}, not {given!r}"
                    ) from None
            raise
        for flag in self.flags:
            if flag.required and not values[flag.name].value:
                raise UsageError(f"--{flag.name} is required; this verb takes {self.usage}")
            if values[flag.name].present > 1 and not flag.repeated:
                raise UsageError(f"--{flag.name} may be given only once")
        if len(files) < self.files[0]:
            raise UsageError(f"an argument is missing; this verb takes {self.usage}")
        if len(files) > self.files[1]:
            raise UsageError(
                f"unexpected argument {files[int(self.files[1])]!r}; put a flag before each file, "
                "and quotes around a value with spaces"
            )
        parsed = {flag.name.replace("-", "_"): values[flag.name].value for flag in self.flags}
        return Arguments(files=files, settings=settings, **parsed)

    def _instead(self, unknown: str) -> str:
        """What to write in place of an unknown flag, if that can be guessed."""
        names = [flag.name for flag in self.flags]
        meant = [name for name in _OTHER_NAMES.get(unknown, ()) if name in names]
        if not meant and self.files[1] and unknown in _FOR_ARGUMENTS:
            return f"; that needs no flag: {self.usage}"
        meant = meant or difflib.get_close_matches(unknown, names, 1)
        if self.settings and not meant:
            from hucrf.config import keys
            from hucrf.config.settings import Config

            key = unknown.replace("-", "_")
            known = [k for k in keys.flatten(Config()) if key in (k, k.rpartition(".")[2])]
            meant = [f"config.{k}" for k in known]
        return f"; did you mean {' or '.join(f'--{name}' for name in meant)}?" if meant else ""
