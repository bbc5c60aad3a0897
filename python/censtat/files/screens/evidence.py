"""How unlikely a pattern in the values is by chance. The screens test these, and not words.

The chances are approximate, and err on the high side.
"""

import math

import numpy as np

from censtat.support.arguments import Flags, Floats, Integers


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


def chance_of_lying_on_top(values: Floats, marked: Flags) -> float:
    """The chance that as many rows picked at random all lie as high as the marked ones."""
    n_marked, n_as_high = int(marked.sum()), int((values >= values[marked].min()).sum())
    return math.exp(_log_choose(n_as_high, n_marked) - _log_choose(len(values), n_marked))


def _tied_pairs(values: Floats) -> float:
    counts = np.unique(values, return_counts=True)[1].astype(float)
    return float(counts @ (counts - 1) / 2)


def chance_of_sharing_levels(values: Floats, marked: Flags) -> float:
    """The chance that the marked rows repeat each other so often, if they are like the rest.

    Limits of detection and the ends of tests are few, where measured values seldom tie.
    """
    n, n_marked = len(values), int(marked.sum())
    repeats = n_marked - len(np.unique(values[marked]))
    if not repeats or n == n_marked:
        return 1.0
    marked_pairs = n_marked * (n_marked - 1) / 2
    other_ties = _tied_pairs(values) - _tied_pairs(values[marked])
    tie_rate = (other_ties + 1) / (n * (n - 1) / 2 - marked_pairs)
    expected = tie_rate * marked_pairs
    if expected >= repeats:
        return 1.0
    # The Poisson tail, bounded by its first term over one minus the ratio of its terms.
    first_term = math.exp(repeats * math.log(expected) - expected - math.lgamma(repeats + 1))
    return min(1.0, first_term / (1 - expected / (repeats + 1)))


def about_group_means(values: Floats, groups: Integers) -> Floats:
    """Each value's distance from its group's mean, in the group's standard deviations."""
    sizes = np.maximum(np.bincount(groups), 1)
    gaps = values - (np.bincount(groups, values) / sizes)[groups]
    spreads = np.sqrt(np.bincount(groups, gaps * gaps) / sizes)
    return gaps / np.where(spreads > 0, spreads, np.inf)[groups]


def _skewness(values: Floats, groups: Integers) -> float:
    gaps = about_group_means(values, groups)
    return abs(float(np.mean(gaps * gaps * gaps)))


def most_symmetric(values: Floats, groups: Integers) -> Floats:
    """The values, their cube roots or their logarithms, whichever is least skewed in groups."""
    scales = [values, np.cbrt(values)] if values.min() >= 0 else [values]
    if values.min() > 0:
        scales.append(np.log(values))
    return min(scales, key=lambda scale: _skewness(scale, groups))


def ranks(values: Floats) -> Floats:
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[places]


def _f_tail(f: float, df_between: int, df_within: int) -> float:
    """Paulson's normal approximation, which spares a command the import of SciPy."""
    a, b, root = 2 / (9 * df_between), 2 / (9 * df_within), f ** (1 / 3)
    z = ((1 - b) * root - (1 - a)) / math.sqrt(b * root * root + a)
    return math.erfc(z / math.sqrt(2)) / 2


def separation(values: Floats, groups: Integers, cells: Integers) -> tuple[float, float]:
    """How far `cells`, which divide the `groups` further, separate the values.

    Returns the share of the variance that they explain beyond chance, and the chance of so much.
    """
    gaps = about_group_means(values, groups)
    sizes = np.bincount(cells)
    n_groups, n_cells = np.count_nonzero(np.bincount(groups)), np.count_nonzero(sizes)
    df_between, df_within = int(n_cells - n_groups), int(len(values) - n_cells)
    total = float(gaps @ gaps)
    if df_between < 1 or df_within < 3 or not total:
        return 0.0, 1.0
    between = float(np.sum(np.bincount(cells, gaps) ** 2 / np.maximum(sizes, 1)))
    within = max(total - between, 1e-15 * total) / df_within
    share = 1 - within * (df_between + df_within) / total
    return share, _f_tail(between / df_between / within, df_between, df_within)
