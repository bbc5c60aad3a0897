"""Published figures beside ours. ``python tests/published.py`` writes docs/validation.md."""

import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import censtat as ct
from censtat import datasets, reference
from censtat.tolerance.cmh17.diagnostics.complete import outliers
from censtat.tolerance.nonparametric import hanson_koopmans_factor

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"


class Figure(NamedTuple):
    source: str
    what: str
    published: str
    ours: float
    # Where the source is wrong: the value found independently, and why.
    right: str | None = None
    why: str = ""
    # In units of the last digit of the expected value.
    slack: float = 0.5

    @property
    def expected(self):
        return self.right or self.published

    @property
    def decimals(self):
        return len(self.expected.partition(".")[2])


def _inserts():
    source, inserts = "Insert article", datasets.inserts()
    strengths = datasets.coupons()["strength"]
    coupons = ct.Sample.weakest_of(strengths, 2)
    early = "its optimiser stopped early"
    yield Figure(
        source,
        "B-basis of all 40 inserts",
        "852.1482",
        ct.basis(np.r_[inserts["insert1"], inserts["insert2"]]).value,
    )
    yield Figure(source, "B-basis with censoring ignored", "809.1911", ct.basis(strengths).value)
    yield Figure(source, "profile B-basis", "845.7739", ct.basis(coupons, method="profile").value)
    yield Figure(source, "censored mean", "1003.907", ct.fit(coupons).mu, "1003.931", early)
    yield Figure(source, "censored sd", "88.518", ct.fit(coupons).sigma, "88.456", early)
    yield Figure(source, "uncensored mean", "953.702", ct.fit(strengths).mu, "953.878", early)
    yield Figure(source, "uncensored sd", "73.273", ct.fit(strengths).sigma, "73.221", early)


def _charts():
    source = "Steiner & MacKay"
    chart = ct.cev_chart([[10] * 5], right=10, mu=11.1, sigma=1.24)
    implied = "mu 11.1, sigma 1.24 and a level of 10 imply this"
    yield Figure(source, "share censored", "0.86", chart.censored, "0.8125", implied)
    yield Figure(source, "CEV weight", "11.44", chart.weight, "11.511", implied)
    yield Figure(source, "lower X̄ limit, in the data's units", "9.7", chart.limits(5).xbar_lower)
    limits, other = (
        ct.calibrate([5, 8], [0.86, 0.9], tol=1e-4),
        "the printed limit is that for 81.25% censored",
    )
    yield Figure(source, "X̄ limit, n 5, 86% censored", "-1.13", limits.xbar[0], "-1.0963", other)
    yield Figure(source, "S limit, n 5, 86% censored", "1.62", limits.s[0], "1.59", other)
    yield Figure(
        source, "S limit, n 8, 90% censored", "1.3", limits.s[1], "1.36", "read off a figure"
    )
    rule = ct.cev_power(5, [0.5, 0.75, 0.9, 0.95, 0.99], chart="np")
    for share, x, rate, limit, alpha in zip(
        rule.censored,
        "11334",
        ("0.031", "0.001", "0.009", "0.001", "0.001"),
        rule.limit,
        rule.alpha,
        strict=True,
    ):
        yield Figure(source, f"Table 2, rule at {share:.0%}", x, limit)
        yield Figure(source, f"Table 2, false alarm rate at {share:.0%}", rate, alpha)
    naive = ct.cev_power(5, 0.9, chart="naive").xbar
    yield Figure(
        source,
        "naive chart's false alarm rate, n 5, 90%",
        "0.10",
        naive,
        "0.085",
        'printed as "almost 10%"',
        1,
    )
    multiples = ct.sample_size_multiple([0.5, 0.95])
    yield Figure(source, "sample size multiple for mu at 50%", "1.5", multiples.mu[0])
    yield Figure(source, "for sigma at 50%", "2.5", multiples.sigma[0])
    yield Figure(source, "for mu at 95%", "51", multiples.mu[1], slack=1)
    yield Figure(source, "for sigma at 95%", "31", multiples.sigma[1])
    glue = ct.Sample.right_censored(datasets.glue_bond()["strength"], at=10)
    part = (
        "only 25 of its 100 subgroups are printed; Appendix A's iteration gives this on them, "
        "once A1 is read as a variance, in over 100 steps rather than under 10"
    )
    assert reference.em_fit(glue).iterations > 100
    yield Figure(source, "mu of the glue bonds", "11.1", ct.fit(glue).mu, "11.9573", part)
    yield Figure(
        source, "sigma of the glue bonds", "1.24", ct.fit(glue).sigma, "1.8596", "the same"
    )
    cusum = ct.cev_cusum([[0]], mu=0, sigma=1, watch="lower")
    yield Figure(
        "CUSUM tables", "h for k 0.5 and a run length of 370.4", "4.0965", cusum.h, slack=3
    )


def _experiments():
    source, camber, pull = "Yang & Tong", datasets.camber_stopped(), datasets.pull_off_stopped()
    anova = ct.factorial(
        {name: camber[name] for name in "ABCDEF"}, camber["camber"], terms=[*"ABCDEF", "B:D"]
    ).anova
    printed = "14762.2500 105.0625 35815.5625 1024.0000 31506.2500 1722.2500 16835.0625 107909.3125"
    for term, text, ss in zip(anova["term"], printed.split(), anova["ss"], strict=False):
        yield Figure(source, f"Table 4, sum of squares of {term}", text, ss)
    yield Figure(source, "Table 4, p of B:D", "0.0046", anova["p"][6])
    factors = {name: pull[name] for name in "ABCD"}
    found = ct.taguchi(factors, pull["force"], goal="larger")
    largest = found.completed.reshape(9, 8).max(axis=1)
    for run, (force, sn) in {
        1: ("24.2", "24.12"),
        5: ("27.9", "26.91"),
        9: ("25.2", "26.06"),
    }.items():
        yield Figure(source, f"Table 7, run {run}, largest prediction", force, largest[run - 1])
        yield Figure(source, f"Table 7, run {run}, S/N", sn, found.sn[run - 1])
    complete = ct.taguchi(factors, datasets.pull_off()["force"], goal="larger")
    yield Figure(source, "Table 6, run 1, S/N", "24.045", complete.sn[0], "24.025", "a misprint")
    table_8 = zip(
        "ABCD",
        ("1.5893", "0.3711", "2.8097", "0.4073"),
        ("1.5873", "0.3719", "2.8109", "0.4081"),
        found.anova["ss"],
        strict=False,
    )
    for term, text, right, ss in table_8:
        yield Figure(
            source,
            f"Table 8, sum of squares of {term}",
            text,
            ss,
            right,
            "off in the third decimal",
        )


def _bins():
    data = datasets.bins()
    found = ct.redistribute(data["n_exact"], at_most=data["n_at_most"])
    for row, (added, share) in {
        1: ("5.59", "0.12"),
        4: ("4.62", "0.16"),
        8: ("0.16", "0.01"),
        10: ("0.43", "0.10"),
    }.items():
        yield Figure("Beauzamy", f"added to bin {row}", added, found.added[row - 1])
        yield Figure("Beauzamy", f"probability of bin {row}", share, found.probability[row - 1])
    yield Figure(
        "Beauzamy", "bin 2's share of the counts at most 3", "2.00", found.allocation[1, 2]
    )


def _handbook():
    for n, rank, text in ((2, 2, "35.177"), (10, 6, "2.137"), (18, 9, "1.354"), (28, 12, "1.010")):
        factor = hanson_koopmans_factor(n, rank, 0.9, 0.95)
        yield Figure("CMH-17", f"Hanson-Koopmans B factor, n {n}", text, factor, slack=1)
    for n, text in ((2, "20.581"), (20, "1.927"), (100, "1.527")):
        x = np.arange(float(n))
        factor = (x.mean() - ct.basis(x).value) / x.std(ddof=1)
        yield Figure("CMH-17", f"normal B factor, n {n}", text, factor, slack=1.5)
    critical = outliers("", np.arange(18.0), [np.arange(18)])[0].threshold
    yield Figure("Grubbs's table", "two-sided 5% critical value, n 18", "2.65", critical)


@cache
def figures():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ct.CenstatWarning)
        return [*_inserts(), *_charts(), *_experiments(), *_bins(), *_handbook()]


def page():
    def row(figure, *more):
        cells = (
            figure.source,
            figure.what,
            figure.published,
            f"{figure.ours:.{figure.decimals}f}",
            *more,
        )
        return "| " + " | ".join(cells) + " |"

    agree = [row(figure) for figure in figures() if not figure.right]
    differ = [row(figure, figure.why) for figure in figures() if figure.right]
    return "\n".join(
        [
            "# Validation",
            "",
            "`python tests/published.py` writes this page from the figures that the tests assert.",
            "The sources are listed in [methods](methods.md#sources), with the other checks.",
            "",
            "## Figures that agree",
            "",
            "| Source | Figure | Published | censtat |",
            "|---|---|--:|--:|",
            *agree,
            "",
            "## Where a source is wrong",
            "",
            "Here the tests assert a value that was recomputed independently of censtat.",
            "",
            "| Source | Figure | Published | censtat | Why |",
            "|---|---|--:|--:|---|",
            *differ,
            "",
            "Yang and Tong also don't say that B:D is aliased with C:F in their first example,",
            "that MMLP is plain substitution there, or that their error degrees of freedom count",
            "predictions as data. `factorial` reports all three.",
            "",
        ]
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
