"""Random samples of every distribution, kind of censoring, size and scale.

Each must give a checked answer or a named error. The tests run a slice; for the whole sweep run
``python tests/sweep.py 100000``.
"""

import sys
import warnings
from collections import Counter

import numpy as np

import censtat as ct
from censtat import reference
from censtat.reference.likelihood import LOGGED, law_of

DISTS = ("normal", "lognormal", "weibull", "exponential", "sev", "logistic", "loglogistic")
KINDS = (
    "complete",
    "type_1",
    "type_2",
    "left",
    "random",
    "weakest",
    "grouped",
    "inspected",
    "mixed",
)
METHODS = ("conditional", "profile", "likelihood_ratio")


def random_sample(rng, dist, kind, n, scale=1.0):
    law = law_of(dist).scipy
    z, other = law.rvs(size=(2, n), random_state=rng)
    lower, upper, count = z.copy(), z.copy(), np.ones(n, dtype=int)
    level = law.ppf(rng.uniform(0.05, 0.95))
    if kind in ("type_1", "type_2", "random"):
        level = {"type_1": level, "type_2": rng.choice(z), "random": other + level}[kind]
        lower, upper = np.minimum(z, level), np.where(z > level, np.inf, z)
    elif kind == "left":
        lower, upper = np.where(z < level, -np.inf, z), np.maximum(z, level)
    elif kind == "weakest":
        lower, upper = np.r_[z, z], np.r_[z, np.full(n, np.inf)]
        count = np.r_[count, count * rng.integers(1, 6)]
    elif kind == "grouped":
        width = 10 ** rng.uniform(-3, 0.4)
        lower, upper = np.floor(z / width) * width, (np.floor(z / width) + 1) * width
    elif kind == "inspected":
        lower, upper = np.where(z < other, -np.inf, other), np.where(z < other, other, np.inf)
    elif kind == "mixed":
        form, reach = rng.integers(4, size=n), rng.exponential(size=(2, n))
        lower = np.choose(form, [z, -np.inf, z - reach[0], z - reach[0]])
        upper = np.choose(form, [z, z + reach[1], np.inf, z + reach[1]])
        count = rng.integers(1, 10 ** rng.integers(1, 4), n)
    if dist in LOGGED:
        sigma = 1 if dist == "exponential" else 10 ** rng.uniform(-2, 0.3)
        return ct.Sample(scale * np.exp(sigma * lower), scale * np.exp(sigma * upper), count)
    mu = rng.choice([0, 10, -1000])
    return ct.Sample(scale * (mu + lower), scale * (mu + upper), count)


def check(seed, compare):
    """Returns what happened, and raises if that is wrong."""
    rng = np.random.default_rng([2026, seed])
    dist, kind = DISTS[seed % len(DISTS)], KINDS[seed % len(KINDS)]
    n = int(2 * 150 ** rng.random() ** 2)
    sample = random_sample(rng, dist, kind, n, 10 ** rng.uniform(-12, 12))
    options = {
        "content": rng.choice([0.9, 0.99]),
        "side": rng.choice(["lower", "upper"]),
        "method": rng.choice(METHODS),
    }
    try:
        fit = ct.fit(sample, dist)
        free = 1 if dist == "exponential" else 2
        at = reference.loglik(sample, dist, fit.mu, fit.sigma)
        assert abs(at.value - fit.loglik) <= 1e-8 * (1 + abs(fit.loglik)) + 1e-9 * sample.n
        # The maximum is where the independent gradient vanishes, in standard errors.
        gradient = at.gradient[:free]
        assert gradient @ fit.cov[:free, :free] @ gradient < 1e-10
        bound = ct.basis(sample, dist, **options)
    except ct.NoEstimateError as error:
        return f"no estimate: {str(error)[:45]}"
    outward = -1 if options["side"] == "lower" else 1
    assert not np.isnan(bound.value)
    if not 0 < abs(bound.value) < np.inf:
        return "answered, beyond a float's range"
    if options["method"] == "likelihood_ratio":
        assert outward * bound.value > outward * bound.estimate
        ratio = ct.profile(sample, dist, content=options["content"], side=options["side"])
        assert abs(ratio(bound.value) - 0.2585227) < 1e-5
    else:
        assert (
            outward * bound.value
            > outward * ct.basis(sample, dist, confidence=0.9, **options).value
        )
    # The reference subtracts the ends of an interval, which fails in the far tails of few units.
    if compare and (sample.n_exact + sample.n_interval >= 5 or dist == "exponential"):
        axis = np.log if dist in LOGGED else float
        expected = axis(reference.basis(sample, dist, **options).value)
        assert abs(axis(bound.value) - expected) <= 2e-6 * (fit.sigma + abs(expected - fit.mu))
        return "answered, and equal to the reference"
    return "answered"


def sweep(seeds, compare_every):
    outcomes = Counter()
    for seed in seeds:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ct.CenstatWarning)
            try:
                outcomes[check(seed, seed % compare_every == 0)] += 1
            except Exception as error:
                outcomes[f"FAILED at seed {seed}: {error!r}"] += 1
    return outcomes


if __name__ == "__main__":
    found = sweep(range(int(sys.argv[1])), 293)
    for outcome, times in found.most_common():
        print(f"{times:7,}  {outcome}")
    sys.exit(any("FAILED" in outcome or "converge" in outcome for outcome in found))
