import json

from click.testing import CliRunner

import censtat as ct
from censtat.cli import main

FATIGUE = ct.datasets.fatigue()


def test_the_commands_answer_as_the_library(write):
    def run(*words):
        return json.loads(CliRunner().invoke(main, [*map(str, words), "--json"]).stdout)

    path, lives = write(FATIGUE.to_csv()), FATIGUE.sample("cycles", ignore="stress")
    model = ct.regress({"stress": FATIGUE["stress"]}, lives, "lognormal", terms=["log(stress)"])
    options = "--column cycles --dist lognormal --terms log(STRESS) --at stress=300,400"
    found = run("regress", path, *options.split(), "--probability", "1e5,2e5")
    assert found["basis"] == model.basis(stress=[300.0, 400.0]).to_dict()
    assert found["probabilities"]["x"] == [1e5, 2e5] * 2
    found = run("fit", path, "--column", "cycles", "--dist", "weibull", "--quantile", 0.1)
    assert found["quantiles"] == ct.fit(lives, "weibull").predict(0.1).to_dict()
    assert len(run("fit", path, "--column", "cycles", "--dist", "all")["dist"]) == 7
