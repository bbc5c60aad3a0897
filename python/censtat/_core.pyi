from collections.abc import Iterable, Sequence
from typing import TypeAlias, TypedDict, final

import numpy as np
from numpy.typing import NDArray

from censtat.charts.limits.calibrate import DesignGrid
from censtat.charts.limits.power import PowerCase
from censtat.charts.process import CoreProcess, LimitRequest
from censtat.data.censoring import Censoring
from censtat.data.sample import Columns
from censtat.likelihood.confidence_limits import LimitTargets
from censtat.likelihood.distributions import Distribution
from censtat.likelihood.fit import Fit
from censtat.likelihood.intervals import QuantileBound
from censtat.likelihood.regression.solver import LinearProblem, Parameters
from censtat.likelihood.resampling import PlannedTest
from censtat.support.parallel import Job
from censtat.tolerance.basis_result import BasisRequest
from censtat.tolerance.coverage.coverage import Population, Repetitions
from censtat.tolerance.nonparametric import Rules

__version__: str

_Floats: TypeAlias = NDArray[np.float64]
_Integers: TypeAlias = NDArray[np.int64]

@final
class Prepared:
    def __new__(cls, columns: Columns, dist: Distribution, threads: int) -> Prepared: ...
    def loglik(self, mu: float, sigma: float) -> _Loglik: ...

@final
class Texts:
    def __new__(cls, texts: Iterable[str]) -> Texts: ...
    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> str: ...
    def tolist(self) -> list[str]: ...
    def take(self, indices: _Integers) -> Texts: ...
    def filled(self) -> NDArray[np.bool_]: ...
    def holds(self, letter: str) -> bool: ...
    def equal_to(self, wanted: str) -> NDArray[np.bool_]: ...
    def lines(self) -> str: ...
    def distinct(self, most: int) -> _Distinct | None: ...
    def shapes(self) -> Texts: ...
    def scan(self, decimal_comma: bool) -> _Scanned: ...

class _Split(TypedDict, total=False):
    cells: Texts
    starts: _Integers
    numbers: _Integers
    stray_quote: int

class _Distinct(TypedDict):
    texts: Texts
    codes: _Integers

class _Scanned(TypedDict):
    lower: _Floats
    upper: _Floats

class _Census(TypedDict):
    exact: int
    left: int
    right: int
    interval: int
    positive: bool

class _Loglik(TypedDict):
    value: float
    gradient: _Floats
    hessian: _Floats

class _RowDerivatives(TypedDict):
    value: _Floats
    shift: _Floats
    stretch: _Floats
    shift_shift: _Floats
    shift_stretch: _Floats
    stretch_stretch: _Floats

class _SimdLevels(TypedDict):
    in_use: str
    available: list[str]

class _Covariance(TypedDict):
    mu_mu: float
    mu_sigma: float
    sigma_sigma: float

class _Fit(TypedDict):
    mu: float
    sigma: float
    loglik: float
    relative_cov: _Covariance

class _Bound(TypedDict):
    value: float
    mc_error: float
    estimate: float
    grounds: int
    fit: _Fit | None

class _BatchBound(TypedDict):
    value: float
    estimate: float

class _Lattice(TypedDict):
    start: float
    step: float
    masses: _Floats

class _Outcomes(TypedDict):
    columns: dict[str, _Floats]
    codes: _Integers
    reasons: list[str]

class _Maximum(TypedDict):
    coef: _Floats
    sigma: float
    loglik: float
    relative_cov: _Floats
    infinite_sigma: bool

class _Simulated(TypedDict):
    p: float
    se: float

class _Tests(TypedDict):
    lower: _Floats
    upper: _Floats
    count: _Integers
    strata: _Integers
    starts: _Integers

def census(columns: Columns) -> int | _Census: ...
def split_text(text: str, delimiter: str) -> _Split: ...
def scheme(columns: Columns, censoring: Censoring) -> str: ...
def row_derivatives(columns: Columns, law: str, mu: _Floats, sigma: float) -> _RowDerivatives: ...
def fit(columns: Columns, dist: Distribution, threads: int) -> _Fit: ...
def fit_many(columns: Columns, starts: _Integers, dist: Distribution, job: Job) -> _Outcomes: ...
def grounds_codes() -> dict[str, int]: ...
def bound(
    columns: Columns,
    censoring: Censoring,
    dist: Distribution,
    request: BasisRequest | QuantileBound,
    job: Job,
) -> _Bound: ...
def bound_many(
    columns: Columns,
    starts: _Integers,
    censoring: Censoring,
    dist: Distribution,
    request: BasisRequest,
    job: Job,
) -> _Outcomes: ...
def random_batches(
    columns: Columns, starts: _Integers, dist: Distribution, request: BasisRequest
) -> _BatchBound: ...
def profile(
    columns: Columns, dist: Distribution, content: float, upper: bool, t: _Floats
) -> _Floats: ...
def nonparametric_bounds(
    columns: Columns, starts: _Integers, rules: Rules, request: BasisRequest, job: Job
) -> _Outcomes: ...
def simulate_bounds(
    population: Population,
    test: PlannedTest,
    censoring: Censoring,
    request: BasisRequest,
    repeats: Repetitions,
    job: Job,
) -> _Outcomes: ...
def simulate_nonparametric_bounds(
    population: Population,
    test: PlannedTest,
    rules: Rules,
    request: BasisRequest,
    reps: int,
    job: Job,
) -> _Outcomes: ...
def regress(model: LinearProblem) -> _Maximum: ...
def limits(model: LinearProblem, questions: LimitTargets, job: Job) -> _Outcomes: ...
def test_last_columns(
    model: LinearProblem, reduced: Parameters, seed: int, job: Job
) -> _Simulated | None: ...
def test_one_sigma(model: LinearProblem, seed: int, job: Job) -> _Simulated | None: ...
def draw_tests(law: str, test: PlannedTest, reps: int, seed: int) -> _Tests: ...
def standard_draws(law: str, count: int, seed: int) -> _Floats: ...
def coarseness(fit: Fit) -> float: ...
def resample(fit: Fit, strata: _Integers, reps: int, seed: int) -> _Tests: ...
def calibrate(grid: DesignGrid, job: Job) -> dict[str, _Floats]: ...
def chart_limits(wanted: Sequence[LimitRequest], job: Job) -> _Outcomes: ...
def power(cases: Sequence[PowerCase], reps: int, seed: int, job: Job) -> _Outcomes: ...
def change_point(scores: _Floats, seed: int) -> int | None: ...
def mean_spread(process: CoreProcess, n: int, reps: int, seed: int, job: Job) -> float: ...
def mean_lattice(process: CoreProcess, n: int) -> _Lattice: ...
def tails(law: str, z: _Floats, upper: bool) -> _Floats: ...
def quantiles(law: str, p: _Floats, upper: bool) -> _Floats: ...
def tail_means(law: str, levels: _Floats, upper: bool) -> _Floats: ...
def conditional_mean(law: str, low: float, high: float) -> float: ...
def simd_levels() -> _SimdLevels: ...
def vector_function(name: str, level: str, x: _Floats) -> _Floats: ...
