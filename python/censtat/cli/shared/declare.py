"""A command from its function's signature, so that each option is declared once, with its type.

A parameter annotated with `Help` is an option. One annotated with a decorator of click's is
whatever that makes it. Any other parameter is a group: a class whose fields are declared in the
same way, and which the function receives filled in.
"""

import inspect
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal, DecimalException
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import click
import numpy as np

from censtat.cli.shared.console import use_flags_of
from censtat.errors import InputError
from censtat.support.arguments import Floats, Help, refusal

_MOST_IN_A_RANGE = 10_000_000


class NumberList(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    """A list such as ``3,5,10``, in which ``FIRST:LAST[:STEP]`` includes both ends."""

    name = "list"

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> Floats:
        parts = []
        for item in str(value).split(","):
            try:
                numbers = [Decimal(x) for x in re.split(r":|\.\.|(?<=\d)-", item)]
                if len(numbers) == 1:
                    parts.append([float(numbers[0])])
                    continue
                first, last, step = [*numbers, Decimal(1)][: max(3, len(numbers))]
                steps = (last - first) / step
                if not 0 <= steps < _MOST_IN_A_RANGE or (len(numbers) == 2 and steps % 1):
                    raise ValueError
            except (DecimalException, ValueError):
                self.fail(
                    f"{item!r} is not a number, or a range FIRST:LAST:STEP of under "
                    f"{_MOST_IN_A_RANGE:,} values (the step may be left out if it is 1)"
                )
            parts.append([float(first + step * index) for index in range(int(steps) + 1)])
        return np.concatenate(parts)


class _NumberOrWord(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    name = "text"

    def __init__(self, word: str) -> None:
        self.word = word

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> float | str:
        try:
            return value if value == self.word else float(value)
        except ValueError:
            cause = f": {value!r} is not a number, or the word {self.word}"
            raise refusal(str(param and param.name), cause) from None


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """click would keep only the last value of an option that is given twice."""
        use_flags_of(self)
        _, _, in_order = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(in_order).items():
            is_single = isinstance(option, click.Option) and not (option.multiple or option.is_flag)
            if times > 1 and is_single:
                takes = "one list, with commas" if option.type.name == "list" else "one value"
                raise InputError(f"{option.opts[0]} is given {times} times, but takes {takes}")
        return super().parse_args(ctx, args)


def _settings_for(annotation: object) -> dict[str, Any]:
    """What click needs to know to give a value of this type."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        first, *others = (kind for kind in arguments if kind is not NoneType)
        return {"type": _NumberOrWord(*get_args(*others))} if others else _settings_for(first)
    if origin is Literal:
        return {"type": click.Choice(arguments, case_sensitive=False)}
    if origin is tuple:
        repetition = {"multiple": True} if ... in arguments else {"nargs": len(arguments)}
        return _settings_for(arguments[0]) | repetition
    if annotation is bool:
        return {"is_flag": True}
    return {"type": NumberList() if annotation == Floats else annotation}


def _option(parameter: inspect.Parameter, about: Help) -> click.Option:
    settings = _settings_for(get_args(parameter.annotation)[0])
    if parameter.default is parameter.empty:
        settings["required"] = True
    elif parameter.default not in (None, ()):
        settings["default"] = parameter.default
    flags = about.flags or [f"--{parameter.name.replace('_', '-')}"]
    return click.Option(
        [*flags, parameter.name], help=about.text, metavar=about.metavar, **settings
    )


def _declared(owner: Callable[..., object]) -> Iterator[inspect.Parameter]:
    """The options and groups of a function or a class. Other fields aren't for the command."""
    for parameter in inspect.signature(owner).parameters.values():
        if get_origin(parameter.annotation) is Annotated or _is_a_group(parameter):
            yield parameter


def _is_a_group(parameter: inspect.Parameter) -> bool:
    fields = getattr(parameter.annotation, "__annotations__", {})
    return any(get_origin(kind) is Annotated for kind in fields.values())


def _add_parameters(made: click.Command, owner: Callable[..., object]) -> None:
    for parameter in _declared(owner):
        if _is_a_group(parameter):
            _add_parameters(made, parameter.annotation)
        elif isinstance(declaration := get_args(parameter.annotation)[1], Help):
            made.params.append(_option(parameter, declaration))
        else:
            declaration(made)


def _call(owner: Callable[..., object], values: Mapping[str, object]) -> object:
    keywords = {
        each.name: _call(each.annotation, values) if _is_a_group(each) else values[each.name]
        for each in _declared(owner)
    }
    return owner(**keywords)


def command(function: Callable[..., None]) -> click.Command:
    """The command is named as the function is, with dashes, and has its docstring as help."""
    made = _Command(
        function.__name__.strip("_").replace("_", "-"),
        callback=lambda **values: _call(function, values),
        help=function.__doc__,
    )
    _add_parameters(made, function)
    return made
