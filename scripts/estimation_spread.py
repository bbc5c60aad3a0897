"""Print how far the true false alarm rates stray when mu and sigma are estimated."""

import warnings

import numpy as np

import censtat as ct

LEVEL, SETUPS = -1.0803, 1000  # 86% of a standard normal lies above the level

if __name__ == "__main__":
    warnings.simplefilter("ignore", ct.CenstatWarning)
    print("| Subgroups of 5 | `guarantee` | Chart | 10% | Median | 90% | At most alpha |")
    print("|--:|--:|---|--:|--:|--:|--:|")
    for subgroups, guarantee in ((25, None), (100, None), (25, 0.9)):
        rng, rates = np.random.default_rng(0), []
        for seed in range(SETUPS):
            setup = rng.normal(size=(subgroups, 5))
            chart = ct.cev_chart(setup, right=LEVEL, guarantee=guarantee, rng=seed)
            true = chart.power(5, shift=-chart.mu / chart.sigma, ratio=1 / chart.sigma)
            rates.append((true.xbar, true.s))
        for name, rate in zip(("X̄", "S"), np.transpose(rates), strict=True):
            spread = " | ".join(f"{x:.5f}" for x in np.quantile(rate, [0.1, 0.5, 0.9]))
            held = np.mean(rate <= 0.0027)
            print(f"| {subgroups} | {guarantee or ''} | {name} | {spread} | {held:.0%} |")
