"""Each analysis's method in a few sentences, for a reader of its report."""

from censtat.bins import Redistribution
from censtat.charts.chart import Chart
from censtat.experiments.factorial import Factorial
from censtat.experiments.taguchi import Taguchi
from censtat.likelihood.answers import Answers
from censtat.likelihood.capability import Capability
from censtat.likelihood.compare import Comparison
from censtat.likelihood.fit import Fit
from censtat.likelihood.regression.model import Regression
from censtat.likelihood.turnbull import Turnbull
from censtat.tolerance.basis_result import Basis
from censtat.tolerance.cmh17.allowables_result import Allowables
from censtat.tolerance.cmh17.equivalency import Equivalency

_LIKELIHOOD = (
    "An exact value enters the likelihood through its density, and a censored one through the "
    "probability of its range."
)
_INTERVALS = (
    "Unless another method was asked for, a confidence limit is exact where a pivot exists, and is "
    "otherwise the likelihood ratio's, calibrated by simulating the same test."
)
_MMLP = (
    "Each run's unobserved values are predicted by the modified maximum-likelihood predictor for "
    "normal Type II samples (Yang and Tong, 2006)."
)
_BOUND_METHODS = {
    "conditional": "Lawless's conditional bound: the likelihood is integrated over the scale, and "
    "the bound leaves one minus the confidence of that integral beyond it.",
    "calibrated": "The bound is where the signed root of the quantile's likelihood ratio reaches "
    "its own quantile in the same test, simulated from the fit under that bound.",
    "wald": "The bound is the estimate less a normal quantile times its standard error.",
    "success_run": "The bound is a level that enough units are known to have passed.",
    "beta_product": "The beta product procedure (Fay, Brittain and Proschan, 2013).",
    "profile": "The bound leaves one minus the confidence of the area under the quantile's "
    "profile likelihood beyond it.",
    "likelihood_ratio": "The bound is where the signed root of the quantile's likelihood ratio "
    "reaches the normal quantile of the confidence.",
    "anova": "The ANOVA method of CMH-17, which allows for variation between batches.",
    "random_batches": "Each batch adds a normal effect. The censored likelihood is integrated "
    "over those effects, the mean and both variances, and the bound leaves one minus the "
    "confidence of that mass beyond it.",
    "handbook": "The tolerance factors of CMH-17.",
    "rank": "The bound is the order statistic that the binomial distribution allows.",
    "hanson_koopmans": "The Hanson-Koopmans extension of two order statistics, as in CMH-17.",
}
_METHODS: dict[type, str] = {
    Fit: f"Maximum likelihood. {_LIKELIHOOD} Standard errors come from the observed information.",
    Regression: f"Maximum-likelihood regression of the location, with one scale. {_LIKELIHOOD}",
    Comparison: "Each distribution is fitted by maximum likelihood. Its Anderson-Darling distance "
    "is ranked among those of samples simulated from that fit under the same censoring.",
    Turnbull: "Turnbull's nonparametric maximum-likelihood estimate (1976).",
    Capability: "The share beyond each limit comes from the fit, and Ppk is a third of the normal "
    f"z with that tail. {_LIKELIHOOD} {_INTERVALS}",
    Allowables: "The flow of CMH-17, for each condition: screen for outliers, and test whether "
    "the batches agree. If they don't, use the ANOVA method, or with censoring random batches. If "
    "they do, use the normal distribution if it fits, else the better of Weibull and lognormal, "
    "else a nonparametric bound. Pooling, if it is asked for, comes first, and needs batches that "
    "agree, normal values, and one SD or CV. With censored data the tests' p-values are simulated "
    "under the same censoring. B is a 95% lower confidence bound on the 10th percentile, and A on "
    "the 1st. A value assumes its method's distribution, and batches that don't differ unless the "
    "method allows for that. For complete data the diagnostics' statistics are the maximum normed "
    "residual (outliers), the k-sample Anderson-Darling statistic (between batches) and Levene's F "
    "(variances), which fail above their thresholds, and the Anderson-Darling test's significance "
    "level (fits), which fails below. For censored data each is a p-value. A normalised value is "
    "the measured one × thickness / plies / the nominal ply thickness. For random batches the mean "
    "and the SDs are the likeliest ones, and k follows from integrating over all three.",
    Equivalency: "For a strength, the test of the mean and the minimum (Vangel, 2002); for a "
    "modulus, the pooled two-sample t test. Both are as in CMH-17. A normalised value is the "
    "measured one × thickness / plies / the nominal ply thickness.",
    Chart: "Each censored value is replaced by its conditional expected value under the "
    "in-control process (Steiner and MacKay, 2000), and the limits are calibrated for that "
    "censoring.",
    Factorial: f"{_MMLP} The completed data go through analysis of variance. Each F ratio is "
    "ranked among those of normal runs that are stopped and completed in the same way.",
    Taguchi: f"{_MMLP} Each run's signal-to-noise ratio is then analysed by factor.",
    Redistribution: "Each censored count is shared over the bins that it may lie in, in proportion "
    "to their exact counts plus one (Beauzamy, 2013). Turnbull's estimate is given beside it.",
}


def method_of(result: object) -> str:
    if isinstance(result, Answers):
        return f"{method_of(result.model)} {_INTERVALS}"
    if isinstance(result, Basis):
        return f"{_BOUND_METHODS[result.method]} {_LIKELIHOOD if result.fit else ''}".strip()
    return next(text for kind, text in _METHODS.items() if isinstance(result, kind))
