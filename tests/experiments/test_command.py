import json

import pytest
from click.testing import CliRunner

from censtat.cli import main


def test_the_command_turns_to_regression_by_itself(write):
    path = write("A,life\nlow,12\nlow,19\nlow,24\nhigh,31\nhigh,47\nhigh,>50\n")
    done = CliRunner().invoke(main, ["experiment", str(path), "--goal", "larger", "--json"])
    assert json.loads(done.stdout)["best"] == {"A": "high"}
    assert "MMLP doesn't apply" in done.stderr
    forced = CliRunner().invoke(main, ["experiment", str(path), "--method", "factorial"])
    assert forced.exit_code == 2
    repeated = CliRunner().invoke(main, ["experiment", str(path), "--terms", "A,A"])
    assert "error: --terms: 'A' repeats" in repeated.stderr


@pytest.mark.parametrize(
    ("last", "options"),
    [
        (">47", "--method factorial"),
        (">47", "--method taguchi"),
        (">47", "--method regress"),
        (">50", ""),
    ],
)
def test_every_method_takes_threads(last, options, write):
    path = write(f"A,life\nlow,12\nlow,19\nlow,24\nhigh,31\nhigh,47\nhigh,{last}\n")
    words = ["experiment", str(path), "--goal", "larger", "--json", *options.split(), "--threads"]
    one, two, none = (CliRunner().invoke(main, [*words, threads]) for threads in "120")
    assert json.loads(one.stdout) == json.loads(two.stdout)
    assert "error: --threads: 0 must be" in none.stderr
