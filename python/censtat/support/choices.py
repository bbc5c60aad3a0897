"""The words that each choice of the public interface takes. `typing.get_args` lists them."""

from typing import Literal, TypeAlias

DistributionName: TypeAlias = Literal[
    "normal", "lognormal", "weibull", "exponential", "sev", "logistic", "loglogistic"
]
BasisDistribution: TypeAlias = Literal[DistributionName, "nonparametric"]

# Which tail is hidden by censoring, and which end of an interval is wanted.
CensoredSide: TypeAlias = Literal["right", "left"]
BoundSide: TypeAlias = Literal["lower", "upper"]

DecimalMark: TypeAlias = Literal[".", ","]

IntervalMethod: TypeAlias = Literal["calibrated", "likelihood_ratio", "wald"]
LikelihoodMethod: TypeAlias = Literal[
    "calibrated", "conditional", "profile", "likelihood_ratio", "wald"
]
BatchMethod: TypeAlias = Literal["anova", "random_batches"]
BasisMethod: TypeAlias = Literal[LikelihoodMethod, BatchMethod, "handbook"]
CoverageMethod: TypeAlias = Literal[LikelihoodMethod, "nonparametric", BatchMethod, "allowables"]
CoverageTest: TypeAlias = Literal[
    "one level", "several levels", "inspections", "withdrawals", "rounding"
]

AllowablesMethod: TypeAlias = Literal[
    "normal", "weibull", "lognormal", "nonparametric", BatchMethod, "handbook"
]
PooledSpread: TypeAlias = Literal["sd", "cv"]
EquivalencyKind: TypeAlias = Literal["strength", "modulus"]

ChartKind: TypeAlias = Literal["shewhart", "ewma", "cusum"]
WatchedSide: TypeAlias = Literal[BoundSide, "both"]

Goal: TypeAlias = Literal["smaller", "larger"]
TaguchiGoal: TypeAlias = Literal[Goal, "nominal"]
Transform: TypeAlias = Literal["log", "sqrt", "arcsine", "boxcox"]
