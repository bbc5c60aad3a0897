"""Redraw Figures 1 to 8 and B1 of Steiner and MacKay (2000) into the file named as argument.

A second argument is the number of simulated subgroups for each power, for a quick sketch.
"""

import sys
import warnings
from functools import partial

import numpy as np
from matplotlib.figure import Figure

import censtat as ct

SHIFTS, RATIOS = np.linspace(-3, 0, 31), np.linspace(1, 4, 31)
SHARES = np.array([0, 0.5, 0.75, 0.9, 0.95, 0.99])[:, None]
XBAR = r"$\bar{X}$"
power = partial(ct.cev_power, reps=int(sys.argv[2])) if len(sys.argv) > 2 else ct.cev_power


def compared(ax, curves):
    """One colour and marker for each censored share; solid for the CEV chart."""
    for index, (share, ours, name, other) in enumerate(curves):
        style = {
            "color": ("#0072B2", "#D55E00")[index],
            "marker": "os"[index],
            "markevery": 3,
            "ms": 4,
        }
        ax.plot(SHIFTS, ours.xbar, label=f"CEV {XBAR}, censored {share}", **style)
        ax.plot(SHIFTS, other.xbar, ls=":", mfc="white", label=f"{name}, censored {share}", **style)
    ax.set(xlabel="shift of the mean (sigmas)", ylabel="chance that a subgroup signals")


def against_np(share):
    other = power(5, share, shift=SHIFTS, chart="np")
    return share, power(5, share, shift=SHIFTS, alpha=other.alpha[0]), "np", other


def against_naive(share):
    other = power(5, share, shift=SHIFTS, chart="naive_corrected")
    return share, power(5, share, shift=SHIFTS), "corrected naive", other


def draw():
    figure = Figure(figsize=(14, 13), layout="constrained")
    ax = figure.subplot_mosaic(
        [["1", "2", "3"], ["1", "2", "3s"], ["4", "5", "6"], ["7", "8", "B1"]],
        height_ratios=[1, 1, 2, 2],
    )
    shares = 1 / (1 + np.geomspace(9, 0.01, 120))
    ct.calibrate(np.array([3, 5, 10, 20])[:, None], shares).plot([ax["1"], ax["2"]])
    # The paper prints 25 of its 100 subgroups, and the parameters from all of them.
    glue = ct.datasets.glue_bond()
    chart = ct.cev_chart(glue["strength"], glue["subgroup"], right=10, mu=11.1, sigma=1.24)
    chart.plot([ax["3"], ax["3s"]], label="strength")
    power(5, SHARES, shift=SHIFTS).plot(ax["4"])
    power(5, SHARES, ratio=RATIOS).plot([Figure().subplots(), ax["5"]])
    power(10, SHARES, ratio=RATIOS).plot(ax["6"])
    ax["6"].plot(RATIOS, power(10, 0, ratio=RATIOS).s, "k:", label="S chart, censored 0")
    compared(ax["7"], map(against_np, (0.5, 0.9)))
    compared(ax["8"], map(against_naive, (0.9, 0.99)))
    ax["8"].plot(SHIFTS, power(5, 0, shift=SHIFTS).xbar, "k--", label="no censoring")
    ct.sample_size_multiple(np.linspace(0, 0.95, 40)).plot(ax["B1"])
    ax["5"].set_ylabel("chance that a subgroup signals")
    for name in "678":
        ax[name].legend(fontsize="x-small", loc="upper left" if name == "6" else "lower left")
    titles = {
        "1": f"lower limit of the {XBAR} chart",
        "2": "upper limit of the S chart",
        "3": "glue bonds",
        "4": f"power of the {XBAR} chart, n 5",
        "5": "power of the S chart, n 5",
        "6": f"power of the {XBAR} chart for spread, n 10",
        "7": "against the np chart, at its false alarm rate",
        "8": f"against the naive {XBAR} chart",
        "B1": "the cost of censoring",
    }
    for name, title in titles.items():
        ax[name].set_title(f"Figure {name}: {title}", pad=24 if name == "3" else 6)
    return figure


if __name__ == "__main__":
    warnings.simplefilter("error", ct.CenstatWarning)
    draw().savefig(sys.argv[1], dpi=80)
