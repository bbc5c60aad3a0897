from dataclasses import dataclass
from typing import Annotated, Literal

import click
import pytest
from click.testing import CliRunner

from censtat.cli.shared.declare import command
from censtat.errors import InputError
from censtat.support.arguments import Floats, Help


@dataclass(frozen=True)
class Scale:
    sigma: Annotated[float | Literal["within"] | None, Help("The scale.")] = None
    between: Annotated[tuple[float, float] | None, Help("Two levels.")] = None
    not_for_the_command: int = 7


def received(words):
    found = {}

    @command
    def work(
        file: Annotated[str, click.argument("file")],
        *,
        n: Annotated[Floats, Help("Sizes.", flags=("--n", "-n"))],
        side: Annotated[Literal["lower", "upper"], Help("Which.")] = "lower",
        fill_down: Annotated[tuple[str, ...], Help("Columns.")] = (),
        strict: Annotated[bool, Help("A switch.")] = False,
        scale: Scale,
    ):
        found.update(
            file=file, n=n.tolist(), side=side, fill_down=fill_down, strict=strict, scale=scale
        )

    done = CliRunner().invoke(work, words, catch_exceptions=False)
    return found or done.stderr


def test_what_is_left_out_has_its_default():
    expected = {"side": "lower", "fill_down": (), "strict": False, "scale": Scale()}
    assert received("a.csv -n 3") == {"file": "a.csv", "n": [3]} | expected


def test_each_option_arrives_in_its_declared_type():
    words = "a.csv --n 3:5,9 --side UPPER --fill-down a --fill-down b --strict --between 1 2"
    assert received(f"{words} --sigma 2") == {
        "file": "a.csv",
        "n": [3, 4, 5, 9],
        "side": "upper",
        "fill_down": ("a", "b"),
        "strict": True,
        "scale": Scale(2.0, (1.0, 2.0)),
    }
    assert received(f"{words} --sigma within")["scale"].sigma == "within"


def test_a_missing_or_wrong_option_is_named():
    assert "Missing option '--n'" in received("a.csv")
    assert "'both' is not one of 'lower', 'upper'" in received("a.csv -n 3 --side both")
    with pytest.raises(InputError, match="sigma: 'wide' is not a number, or the word within"):
        received("a.csv -n 3 --sigma wide")
