"""`cev_chart`, `cev_ewma` and `cev_cusum`: the three kinds of chart, as users set them up."""

from typing import Literal, cast

from numpy.typing import ArrayLike

from censtat.charts.memory import CusumChart, EwmaChart
from censtat.charts.options import ALPHA, ARL, SMOOTHING, TOL, ChartOptions
from censtat.charts.setup import set_up_chart
from censtat.charts.shewhart import CevChart
from censtat.data.coerce import SampleLike
from censtat.support.choices import DistributionName, WatchedSide
from censtat.support.parallel import Seed


def cev_chart(
    sample: SampleLike,
    subgroup: ArrayLike | None = None,
    *,
    right: float | None = None,
    left: float | None = None,
    between: tuple[float, float] | None = None,
    competing: bool = False,
    dist: DistributionName = "normal",
    mu: float | None = None,
    sigma: float | Literal["within"] | None = None,
    alpha: float = ALPHA,
    watch: WatchedSide | None = None,
    exclude: object = None,
    guarantee: float | None = None,
    tol: float = TOL,
    rng: Seed = None,
    threads: int | None = None,
) -> CevChart:
    """Set up CEV X̄ and S charts, on which a censored value counts as its expected value.

    Parameters
    ----------
    sample
        The setup data. A `Sample` is fitted with its own censoring.
    subgroup : array_like, optional
        Each value's subgroup; without it, `sample` holds one subgroup a row.
    right, left : float, optional
        The levels for monitoring. Plain values at or beyond them are censored there. Without
        any level, the sample's censored rows give it.
    between : (float, float), optional
        A gauge: only values outside these levels are measured.
    competing : bool
        Each censored unit has its own level, set by a competing failure whose law is fitted too.
    dist : str
        As for `fit`. The positive families are charted on ln x, with X̄ transformed back.
    mu, sigma : float, optional
        The known process. Without them they are fitted by maximum likelihood. For complete data,
        ``sigma="within"`` gives the pooled SD within subgroups, or the moving-range estimate.
    alpha : float
        The false alarm rate of each of the two charts. Two X̄ limits share it.
    watch : {"lower", "upper", "both"}, optional
        The X̄ limits. The default is the side, or sides, that the censoring leaves visible:
        both, if nothing is censored.
    exclude : labels, optional
        Subgroups left out of the fit. They stay on the chart.
    guarantee : float, optional
        Widen the limits so that each chart's true rate is at most `alpha` with this probability,
        although mu and sigma were estimated.
    tol, rng, threads
        As for `calibrate`.

    Returns
    -------
    CevChart

    Raises
    ------
    NoEstimateError
        If mu and sigma can't be fitted, as when every value is censored.

    Warns
    -----
    CenstatWarning
        If the setup sample is thin, or shows a step or a drift at the 1% level.

    References
    ----------
    Steiner and MacKay, "Monitoring processes with highly censored data" (2000).

    Examples
    --------
    >>> chart = cev_chart([[9.6, 10, 10, 10, 10]], right=10, mu=11.1, sigma=1.24)
    >>> round(chart.limits(5).xbar_lower, 2)
    9.69
    >>> chart.monitor([[10, 10, 10, 10, 10], [6, 7, 8, 7, 6]]).points["signal"]
    array([False,  True])
    """
    options = ChartOptions.among(locals())._replace(kind="shewhart")
    return cast(CevChart, set_up_chart(sample, subgroup, options, exclude, threads))


def cev_ewma(
    sample: SampleLike,
    subgroup: ArrayLike | None = None,
    *,
    smoothing: float = SMOOTHING,
    arl: float = ARL,
    right: float | None = None,
    left: float | None = None,
    between: tuple[float, float] | None = None,
    competing: bool = False,
    dist: DistributionName = "normal",
    mu: float | None = None,
    sigma: float | Literal["within"] | None = None,
    watch: WatchedSide | None = None,
    exclude: object = None,
    guarantee: float | None = None,
    rng: Seed = None,
    threads: int | None = None,
) -> EwmaChart:
    """Set up an EWMA chart of the mean CEV weight.

    Parameters
    ----------
    sample, subgroup, right, left, between, competing, dist, mu, sigma, exclude, guarantee, rng
        As for `cev_chart`.
    watch : {"lower", "upper", "both"}, optional
        The default is the side that the censoring leaves visible, and both with nothing censored.
    arl : float
        The zero-state in-control average run length to calibrate to.
    smoothing : float
        The weight of the newest subgroup, from 0.01 to 1.
    threads : int, optional
        As for `calibrate`.

    Returns
    -------
    EwmaChart

    Raises
    ------
    InputError, NoEstimateError
        As for `cev_chart`.

    References
    ----------
    Roberts, "Control chart tests based on geometric moving averages" (1959).

    Examples
    --------
    >>> chart = cev_ewma([[9.6, 10, 10, 10, 10]], right=10, mu=11.1, sigma=1.24)
    >>> print(f"{chart.run_length(shift=-0.5):.1f}")
    9.0
    """
    options = ChartOptions.among(locals())._replace(kind="ewma")
    return cast(EwmaChart, set_up_chart(sample, subgroup, options, exclude, threads))


def cev_cusum(
    sample: SampleLike,
    subgroup: ArrayLike | None = None,
    *,
    shift: float | None = None,
    shift_sigmas: float | None = None,
    arl: float = ARL,
    right: float | None = None,
    left: float | None = None,
    between: tuple[float, float] | None = None,
    competing: bool = False,
    dist: DistributionName = "normal",
    mu: float | None = None,
    sigma: float | Literal["within"] | None = None,
    watch: WatchedSide | None = None,
    exclude: object = None,
    guarantee: float | None = None,
    rng: Seed = None,
    threads: int | None = None,
) -> CusumChart:
    """Set up a CUSUM chart of the mean CEV weight.

    Parameters
    ----------
    sample, subgroup, right, left, between, competing, dist, mu, sigma, exclude, guarantee, rng
        As for `cev_chart`.
    watch, arl, threads
        As for `cev_ewma`.
    shift : float, optional
        The change in u to detect soonest, by default 1. The reference value k is half of it.
    shift_sigmas : float, optional
        Instead, the change of mu to detect soonest, in the process's own sigmas.

    Returns
    -------
    CusumChart

    Raises
    ------
    InputError, NoEstimateError
        As for `cev_chart`.

    References
    ----------
    Page, "Continuous inspection schemes" (1954).

    Examples
    --------
    >>> chart = cev_cusum([[0.3], [-1.2]], mu=0, sigma=1, watch="lower")
    >>> print(f"{chart.k} {chart.h:.2f}")
    0.5 4.10
    """
    options = ChartOptions.among(locals())._replace(kind="cusum")
    return cast(CusumChart, set_up_chart(sample, subgroup, options, exclude, threads))
