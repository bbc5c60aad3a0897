"""A chart's options, with their defaults and ranges.

Each is declared once, in `ChartOptions`. The commands' flags and the columns of a plant's settings
follow from it, and a test holds the public signatures to it.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, get_args

from censtat.data.censoring import BetweenLevels, LeftLevel, RightLevel
from censtat.support.arguments import Help
from censtat.support.choices import ChartKind, DistributionName, WatchedSide
from censtat.support.parallel import Seed

ALPHA, ALPHA_RANGE = 0.0027, (1e-8, 0.25)
TOL, TOL_RANGE = 1e-3, (1e-5, 1)
SMOOTHING, SMOOTHING_RANGE = 0.1, (0.01, 1)
ARL = 370.4
CUSUM_SHIFT = 1
GUARANTEE_RANGE = (0.5, 0.99)
LARGEST_SUBGROUP = 1000

KINDS: tuple[ChartKind, ...] = get_args(ChartKind)
WATCHED_SIDES: tuple[WatchedSide, ...] = get_args(WatchedSide)


class ChartOptions(NamedTuple):
    """None stands for the default. Kinds named after an option's help are the only ones with it."""

    kind: Annotated[ChartKind, Help("X̄ and S charts, or one with memory.")] = "shewhart"
    right: RightLevel = None
    left: LeftLevel = None
    between: BetweenLevels = None
    competing: Annotated[bool, Help("Each censored unit has its own level.")] = False
    dist: Annotated[DistributionName, Help("The distribution.")] = "normal"
    mu: Annotated[float | None, Help("The known location; fitted if left out.")] = None
    sigma: Annotated[
        float | Literal["within"] | None,
        Help("The known scale, or that within subgroups.", "NUMBER|within"),
    ] = None
    watch: Annotated[WatchedSide | None, Help("The side to watch.")] = None
    guarantee: Annotated[float | None, Help("Allow for estimation, with this probability.")] = None
    rng: Seed = None
    alpha: Annotated[
        float | None, Help(f"Shewhart: each chart's false alarm rate.  [{ALPHA}]"), "shewhart"
    ] = None
    tol: Annotated[
        float | None, Help(f"Shewhart: the largest error in a limit.  [{TOL}]"), "shewhart"
    ] = None
    smoothing: Annotated[
        float | None, Help(f"EWMA: the newest subgroup's weight.  [{SMOOTHING}]"), "ewma"
    ] = None
    shift: Annotated[
        float | None, Help(f"CUSUM: the shift of u to detect soonest.  [{CUSUM_SHIFT}]"), "cusum"
    ] = None
    shift_sigmas: Annotated[
        float | None, Help("CUSUM: instead, that of mu in sigmas."), "cusum"
    ] = None
    arl: Annotated[
        float | None, Help(f"EWMA, CUSUM: the in-control run length.  [{ARL}]"), "ewma", "cusum"
    ] = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "ChartOptions":
        """Those of a public function's arguments, from `locals()`, that are a chart's options."""
        return cls(**{name: arguments[name] for name in cls._fields if name in arguments})

    def inapplicable(self) -> list[str]:
        """The options that have a value, but are for another kind of chart."""
        return [
            name
            for name, (_, _, *kinds) in DECLARATIONS.items()
            if kinds and self.kind not in kinds and getattr(self, name) is not None
        ]


# By name: the type, the help, and any kinds.
DECLARATIONS = {
    name: get_args(annotation)
    for name, annotation in ChartOptions.__annotations__.items()
    if hasattr(annotation, "__metadata__")
}
