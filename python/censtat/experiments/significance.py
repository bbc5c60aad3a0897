"""P-values by simulating an experiment in which no factor has an effect.

MMLP shifts and scales with each run's values, so a term's F ratio has one law whatever the mean,
sigma and the other terms are.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from censtat.experiments.anova import (
    Decomposition,
    SumsOfSquares,
    f_ratio,
    low_order_terms,
    on_rows,
    without_curvature,
)
from censtat.experiments.runs import Runs, stopped_and_completed
from censtat.likelihood.distributions import NORMAL
from censtat.likelihood.regression.design import DesignMatrix
from censtat.likelihood.resampling import standard_draws
from censtat.support.arguments import Floats
from censtat.support.parallel import SimulationOptions, thread_count
from censtat.support.table import Table

LACK_OF_FIT, PURE_ERROR = "lack of fit", "pure error"
_MOST_REPS, _LEAST_REPS = 10_000, 1000
_DRAWS_WANTED, _DRAWS_AT_A_TIME = 10_000_000, 40_000
MOST_UNITS_TO_SIMULATE = 100_000
_LEAST_EFFECTS_FOR_LENTH = 3


class PValues(NamedTuple):
    p: Floats
    se: Floats

    @classmethod
    def of(cls, observed: Floats, null: Floats) -> "PValues":
        """`null` has a column for each statistic, or one for all; NaN in it doesn't count."""
        reps = (~np.isnan(null)).sum(axis=0)
        # Outcomes that are equal may differ by rounding.
        beyond = (null >= observed * (1 - 1e-9)).sum(axis=0)
        p = np.where(np.isnan(observed), np.nan, (1 + beyond) / (1 + reps))
        return cls(p, np.sqrt(p * (1 - p) / (1 + reps)))


def with_p_values(table: Table, p: Floats, se: Floats) -> Table:
    """The last rows, which have no test, get none."""
    untested = np.full(table.n_rows - len(p), np.nan)
    return Table(
        dict(table) | {"p_exact": np.append(p, untested), "p_exact_se": np.append(se, untested)}
    )


def null_distribution(
    statistics: Callable[[Floats], Floats], width: int, simulation: SimulationOptions
) -> Floats:
    """The statistics, a row for each, of many sets of `width` standard normal values.

    Each batch has its own seed, so the threads change nothing.
    """
    reps = int(np.clip(_DRAWS_WANTED // width, _LEAST_REPS, _MOST_REPS))
    at_a_time = max(_DRAWS_AT_A_TIME // width, 1)
    sizes = np.diff([*range(0, reps, at_a_time), reps]).tolist()

    def batch(number: int) -> Floats:
        seed = simulation.seed + (number << 32)
        return statistics(standard_draws(NORMAL, (sizes[number], width), seed))

    with ThreadPoolExecutor(thread_count(simulation.threads)) as pool:
        return np.concatenate(list(pool.map(batch, range(len(sizes)))))


class FTests(NamedTuple):
    """The F tests of an experiment: each term's, and that of lack of fit where runs repeat."""

    runs: Runs
    decomposition: Decomposition

    def split_error(self, responses: Floats, error: SumsOfSquares) -> dict[str, SumsOfSquares]:
        groups = self.runs.groups
        pure_df = responses.shape[1] - len(groups.labels)
        if not 0 < pure_df < error.df:
            return {}
        by_run = responses if groups.order is None else responses[:, groups.order]
        means = np.add.reduceat(by_run, groups.starts[:-1], axis=1) / groups.sizes
        within = by_run - np.repeat(means, groups.sizes, axis=1)
        pure = np.minimum(np.einsum("ij,ij->i", within, within), error.ss)
        return {
            LACK_OF_FIT: SumsOfSquares(error.df - pure_df, error.ss - pure),
            PURE_ERROR: SumsOfSquares(pure_df, pure),
        }

    def ratios(self, responses: Floats) -> Floats:
        """A column for each term, and a last one for lack of fit, which may be NaN."""
        squares = self.decomposition.squares(responses)
        ratios = [f_ratio(squares[name], squares["error"]) for name in self.decomposition.terms]
        split = self.split_error(responses, squares["error"])
        lack = f_ratio(*split.values()) if split else np.full(len(responses), np.nan)
        return np.column_stack([*ratios, lack])

    def simulated(self, y: Floats, simulation: SimulationOptions) -> PValues:
        runs = self.runs.by_censoring()
        null = null_distribution(
            lambda draws: self.ratios(stopped_and_completed(draws, runs)), len(y), simulation
        )
        return PValues.of(self.ratios(y[None])[0], null)


def _lenths_t(contrasts: Floats) -> Floats:
    """Each row's contrasts over their pseudo standard error."""
    sizes = np.sort(np.abs(contrasts), axis=1)
    first_guess = 1.5 * np.median(sizes, axis=1, keepdims=True)
    n_small = np.maximum((sizes < 2.5 * first_guess).sum(axis=1, keepdims=True), 1)
    middle = np.take_along_axis(sizes, np.hstack([(n_small - 1) // 2, n_small // 2]), axis=1)
    error = 1.5 * middle.mean(axis=1, keepdims=True)
    return contrasts / np.where(error > 1e-12 * sizes[:, -1:], error, np.nan)


def _every_contrast(design: DesignMatrix, blocks: list[str]) -> dict[str, Floats]:
    """The terms' own, and those of the other effects that are clear of all before them."""
    decomposition = Decomposition.of(design)
    found = {name: span for name, span in decomposition.terms.items() if name not in blocks}
    taken = decomposition.model
    factors = [name for name in design.categories if name not in blocks]
    for term in low_order_terms(factors, len(factors)):
        if taken.shape[0] == taken.shape[1]:
            break
        column = design.columns(term, design.codes)
        if design.df(term) == 1 and np.abs(column.T @ taken).max() < 1e-9:
            found[":".join(term)] = column / np.linalg.norm(column)
            taken = np.hstack([taken, found[":".join(term)]])
    return found


def lenths_test(runs: Runs, y: Floats, simulation: SimulationOptions) -> Table | None:
    """For two-level factors whose factorial points were each run once; otherwise None."""
    layout = runs.layout
    corners = ~layout.is_centre
    design = on_rows(without_curvature(layout.design), corners)
    effects = [term for name, term in design.terms.items() if name not in layout.blocks]
    is_replicated = (runs.groups.sizes[runs.groups.codes()][corners] > 1).any()
    if (
        is_replicated
        or len(design.column_terms) > corners.sum()
        or max(map(design.df, effects)) > 1
    ):
        return None
    spans = _every_contrast(design, layout.blocks)
    if len(spans) < _LEAST_EFFECTS_FOR_LENTH:
        return None
    vectors = np.hstack(list(spans.values()))
    contrasts = (y[corners] - y[corners].mean()) @ vectors
    t = _lenths_t(contrasts[None])[0]
    null = null_distribution(
        lambda draws: np.abs(_lenths_t(draws @ vectors)), len(vectors), simulation
    )
    p, se = PValues.of(np.abs(t), null)
    effect = 2 * contrasts / np.sqrt(len(vectors))
    return Table({"term": list(spans), "effect": effect, "t": t, "p_exact": p, "p_exact_se": se})
