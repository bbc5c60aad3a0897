"""Run lengths of charts with memory, from their integral equation.

The law of a subgroup's statistic u comes from the same convolution as the X̄ limit. The run
length, as a function of the chart's state, is taken as linear between nodes (Brook and Evans's
chain with hat functions), and two grids are extrapolated.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from censtat import _core
from censtat.charts.process import CoreProcess
from censtat.errors import NoEstimateError

# Beyond this the linear system is singular to rounding.
_LONGEST = 1e11


class Recursion(NamedTuple):
    """state = max(floor, keep · state + gain · u − k), from a state of zero."""

    keep: float
    gain: float
    k: float
    floor: float


class Increments:
    """The law of u = sign · √n · (mean weight − centre), for a given mix of subgroup sizes."""

    def __init__(
        self, process: CoreProcess, sizes: Mapping[int, int], sign: float, centre: float
    ) -> None:
        parts = []
        for n, subgroups in sizes.items():
            start, step, masses = _core.mean_lattice(process, n)
            values = sign * math.sqrt(n) * (start - centre + step * np.arange(len(masses)))
            parts.append((values, masses * subgroups / sum(sizes.values())))
        values, masses = (np.concatenate(column) for column in zip(*parts, strict=True))
        self.mean = float(values @ masses)
        self.sd = math.sqrt(max(float((values - self.mean) ** 2 @ masses), 1e-12))
        # Each mass is shared between two cells of a common grid, which keeps the mean.
        self.step = max(np.ptp(values) / 20_000, abs(values[1] - values[0]))
        cell, share = np.divmod((values - values.min()) / self.step, 1)
        cells = np.concatenate([cell, cell + 1]).astype(int)
        binned = np.bincount(cells, np.concatenate([masses * (1 - share), masses * share]))
        self.start = values.min() - self.step / 2
        self.cdf = np.concatenate([[0], np.cumsum(binned)]) / binned.sum()
        self.area = self.step * (np.cumsum(self.cdf) - self.cdf / 2)

    def run_length(self, rule: Recursion, h: float, cells: int) -> float:
        coarse, fine = self._on_grid(rule, h, cells // 2), self._on_grid(rule, h, cells)
        return math.inf if max(coarse, fine) == math.inf else fine * (fine / coarse) ** (1 / 3)

    def _on_grid(self, rule: Recursion, h: float, cells: int) -> float:
        lowest = rule.floor
        if lowest == -math.inf:
            spread = self.sd * rule.gain / math.sqrt(1 - rule.keep**2)
            lowest = min(0, max(self.start, self.mean - 6 * spread), -spread)
        nodes = np.linspace(lowest, h, cells + 1)
        # From node i, the u that leads to node j; then the mean of its cdf over each cell.
        u = (nodes - rule.keep * nodes[:, None] + rule.k) / rule.gain
        position = np.clip((u - self.start) / self.step, 0, len(self.cdf) - 1.000001)
        cell = position.astype(int)
        base, share = self.cdf[cell], position - cell
        cdf = base + share * (self.cdf[cell + 1] - base)
        area = self.area[cell] + self.step * share * (base + cdf) / 2
        area += np.maximum(u - self.start - self.step * position, 0)
        means = np.diff(area) * rule.gain / (nodes[1] - nodes[0])
        moves = np.diff(means, prepend=0, append=cdf[:, -1:])
        try:
            lengths = np.linalg.solve(np.eye(cells + 1) - moves, np.ones(cells + 1))
        except np.linalg.LinAlgError:
            return math.inf
        found = float(np.interp(0, nodes, lengths))
        return max(found, 1.0) if 0.5 < found < _LONGEST else math.inf

    def accurate_run_length(self, rule: Recursion, h: float) -> tuple[float, int]:
        """The run length to about 0.2%, and the number of cells that it took."""
        cells, found = 100, self.run_length(rule, h, 100)
        while cells < 1600:
            cells, before, found = 2 * cells, found, self.run_length(rule, h, 2 * cells)
            if found == before or abs(found / before - 1) < 0.002:
                return found, cells
        if abs(found / before - 1) > 0.01 and found < 1e8:
            raise NoEstimateError(
                "the run length did not converge; use more smoothing, or less censoring"
            )
        return found, cells

    def limit(
        self, rule: Recursion, target: float, cells: int, guess: float | None = None
    ) -> float:
        """The h that gives the target run length, or the least h if even that gives more."""
        from scipy.optimize import brentq

        def excess(log_h: float) -> float:
            return math.log(min(self.run_length(rule, math.exp(log_h), cells), _LONGEST) / target)

        least = math.log(1e-4 * rule.gain)
        stride = 0.05 if guess else 0.5
        low = high = max(least, math.log(guess or 3 * self.sd * math.sqrt(rule.gain)))
        if excess(low) > 0:
            while low > least and excess(low := max(least, low - stride)) > 0:
                high, stride = low, 2 * stride
            if low == least and excess(low) > 0:
                return math.exp(least)
        else:
            while excess(high := high + stride) < 0:
                low, stride = high, 2 * stride
        return math.exp(brentq(excess, low, high, xtol=2e-3 / cells))

    def accurate_limit(self, rule: Recursion, target: float) -> float:
        h = self.limit(rule, target, 100)
        return self.limit(rule, target, self.accurate_run_length(rule, h)[1], h)
