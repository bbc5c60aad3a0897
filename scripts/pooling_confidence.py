"""Print the true confidence of pooled B-basis values, with the spread chosen as `allowables` does.

Four conditions of 18 normal specimens are simulated, with no batch effect. Levene's test chooses
the SD, else the CV, else each condition's own SD. The checks of batches and of fit are left out.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from censtat.tolerance.cmh17.pooling import CLEARLY_BETTER, log_ratio_for_one_cv

N, TESTS = 18, 40_000
Z = stats.norm.ppf(0.9)


class Outcomes(NamedTuple):
    """One entry for each test, and in the values a column for each condition."""

    pools_the_sd: np.ndarray
    is_warned: np.ndarray
    by_the_flow: np.ndarray
    by_one_cv: np.ndarray


def _share_one_spread(values):
    gaps = np.abs(values - np.median(values, axis=2, keepdims=True))
    f = N * gaps.mean(axis=2).var(axis=1, ddof=1) / gaps.var(axis=2, ddof=1).mean(axis=1)
    conditions = values.shape[1]
    return f <= stats.f.ppf(0.95, conditions - 1, conditions * (N - 1))


def outcomes(values):
    """`values` has the shape (tests, conditions, N)."""
    means, variances = values.mean(axis=2), values.var(axis=2, ddof=1)
    df = np.full(values.shape[1], N - 1.0)
    k_alone, k_pooled = stats.nct.ppf(0.95, [N - 1, df.sum()], Z * N**0.5) / N**0.5
    alone = means - k_alone * np.sqrt(variances)
    by_sd = means - k_pooled * np.sqrt(variances.mean(axis=1, keepdims=True))
    by_cv = means * (1 - k_pooled * np.sqrt((variances / means**2).mean(axis=1, keepdims=True)))
    one_sd, one_cv = _share_one_spread(values), _share_one_spread(values / means[..., None])
    chosen = np.where(one_sd[:, None], by_sd, np.where(one_cv[:, None], by_cv, alone))
    is_warned = one_sd & (log_ratio_for_one_cv(means, variances, df) > CLEARLY_BETTER)
    return Outcomes(one_sd, is_warned, chosen, by_cv)


def table_row(means, scatter):
    means = np.array(means, dtype=float)
    sds = 0.06 * (means if scatter == "One CV" else np.full_like(means, means.mean()))
    draws = np.random.default_rng(0).normal(size=(TESTS, len(means), N))
    found = outcomes(means[:, None] + sds[:, None] * draws)
    truth = means - Z * sds
    holds = found.by_the_flow <= truth
    heeded = np.where(found.is_warned[:, None], found.by_one_cv, found.by_the_flow) <= truth
    shares = [
        found.pools_the_sd,
        found.is_warned,
        holds[:, 0],
        holds[found.pools_the_sd, 0],
        heeded[:, 0],
        holds[:, -1],
    ]
    cells = [scatter, ", ".join(f"{mean:g}" for mean in means)]
    return f"| {' | '.join(cells + [f'{100 * share.mean():.1f}' for share in shares])} |"


if __name__ == "__main__":
    print(
        "| Truth | Means | SD pooled | Warned | Strongest | Strongest, if the SD is pooled "
        "| Strongest, heeding the warning | Weakest |"
    )
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for scatter in ("One SD", "One CV"):
        for means in ((104, 96, 80, 72), (100, 90, 65, 50)):
            print(table_row(means, scatter))
