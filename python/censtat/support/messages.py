"""Messages that hold their options as data: keywords for Python, and flags for the command."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

from censtat.support.text import one_line

# The running command's flags, by their keywords in Python.
CommandFlags: TypeAlias = Mapping[str, str]


def _for_a_shell(text: str) -> str:
    """Quoted if it must be, so that it can be pasted. Double quotes serve Windows too."""
    if re.fullmatch(r"[\w@+=:,./-]*\w", text):
        return text
    if not re.search(r'["$`\\!]', text):
        return f'"{text}"'
    escaped = text.replace("'", "'\\''")
    return f"'{escaped}'"


@dataclass(frozen=True)
class Option:
    """An option that a message tells the reader to give, with its value if that is known."""

    name: str
    value: object = None

    def __str__(self) -> str:
        return f"{self.name}=" if self.value is None else f"{self.name}={self.value!r}"

    def in_command(self, flags: CommandFlags) -> str:
        if self.name not in flags:
            return f"{self} (in Python)"
        if self.value is None or self.value is True:
            return flags[self.name]
        values = self.value if isinstance(self.value, list | tuple) else [self.value]
        return f"{flags[self.name]} {_for_a_shell(one_line(','.join(map(str, values))))}"


@dataclass(frozen=True)
class Argument:
    """The argument that a message is about, as in "sigma must be above 0"."""

    name: str

    def __str__(self) -> str:
        return self.name

    def in_command(self, flags: CommandFlags) -> str:
        return flags.get(self.name, self.name)


@dataclass(frozen=True)
class Wording:
    """Advice that differs by more than an option's spelling, such as a function and a command."""

    python: str
    command: str

    def __str__(self) -> str:
        return self.python

    def in_command(self, flags: CommandFlags) -> str:
        return self.command


Part: TypeAlias = str | Option | Argument | Wording


class Message(str):
    """Text in parts. As a string it reads as it does for a caller in Python.

    To extend one, make it a part of another: an f-string would keep only its Python reading.

    Examples
    --------
    >>> advice = Message("give ", Option("skip_rows", "3,14-16"), " to leave them out")
    >>> print(advice)
    give skip_rows='3,14-16' to leave them out
    >>> print(advice.in_command({"skip_rows": "--skip-rows"}))
    give --skip-rows 3,14-16 to leave them out
    """

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = parts
        return message

    def in_command(self, flags: CommandFlags) -> str:
        return "".join(
            part.in_command(flags) if hasattr(part, "in_command") else str(part)
            for part in self.parts
        )


def joined(separator: str, parts: Iterable[Part]) -> Message:
    """As `str.join`, but the options stay data."""
    separated = [piece for part in parts for piece in (separator, part)]
    return Message(*separated[1:])
