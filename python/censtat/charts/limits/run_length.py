"""Run lengths of charts with memory, from their integral equation.

The law of a subgroup's statistic u comes from the same convolution as the X̄ limit. The run
length, as a function of the chart's state, is taken as linear between nodes (Brook and Evans's
chain with hat functions), and two grids are extrapolated.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from censtat import _core
from censtat.charts.process import CoreProcess
from censtat.errors import NoEstimateError
from censtat.support.arguments import Floats

# Beyond this the linear system is singular to rounding.
_LONGEST = 1e11
_ROUGH_CELLS, _FIRST_CELLS, _MOST_CELLS = 50, 100, 1600
_MOST_WIDENINGS = 12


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
            lattice = _core.mean_lattice(process, n)
            start, step, masses = lattice["start"], lattice["step"], lattice["masses"]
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
        self.integral = self.step * (np.cumsum(self.cdf) - self.cdf / 2)

    def cdf_and_integral(self, u: Floats) -> tuple[Floats, Floats]:
        """The distribution function at u, and its integral up to u."""
        position = np.clip((u - self.start) / self.step, 0, len(self.cdf) - 1.000001)
        cell = position.astype(np.int64)
        base, share = self.cdf[cell], position - cell
        cdf = base + share * (self.cdf[cell + 1] - base)
        integral = self.integral[cell] + self.step * share * (base + cdf) / 2
        return cdf, integral + np.maximum(u - self.start - self.step * position, 0)

    def _between_nodes(self, rule: Recursion, nodes: Floats) -> tuple[Floats, Floats]:
        """`cdf_and_integral` at the u that leads from each node (a row) to each node (a column)."""
        if rule.keep < 1:
            return self.cdf_and_integral((nodes - rule.keep * nodes[:, None] + rule.k) / rule.gain)
        # In a CUSUM that depends on the distance alone.
        distances = np.concatenate([nodes[0] - nodes[:0:-1], nodes - nodes[0]])
        cdf, integral = self.cdf_and_integral((distances + rule.k) / rule.gain)
        size = len(nodes)
        return sliding_window_view(cdf, size)[::-1], sliding_window_view(integral, size)[::-1]

    def _lowest_state(self, rule: Recursion) -> float:
        if rule.floor > -math.inf:
            return rule.floor
        spread = self.sd * rule.gain / math.sqrt(1 - rule.keep**2)
        return float(min(0, max(self.start, self.mean - 6 * spread), -spread))

    def run_length(self, rule: Recursion, h: float, cells: int, *, within: bool = False) -> float:
        """Until the state exceeds h, or with `within` until it leaves (−h, h)."""
        nodes = np.linspace(-h if within else self._lowest_state(rule), h, cells + 1)
        cdf, integral = self._between_nodes(rule, nodes)
        # The distribution function's mean over each cell, between its values at the two ends.
        means = np.empty((cells + 1, cells + 2))
        means[:, 1:-1] = (integral[:, 1:] - integral[:, :-1]) * (rule.gain / (nodes[1] - nodes[0]))
        means[:, 0], means[:, -1] = cdf[:, 0] if within else 0, cdf[:, -1]
        system = means[:, :-1] - means[:, 1:]
        system.flat[:: cells + 2] += 1
        try:
            lengths = np.linalg.solve(system, np.ones(cells + 1))
        except np.linalg.LinAlgError:
            return math.inf
        found = float(np.interp(0, nodes, lengths))
        return max(found, 1.0) if 0.5 < found < _LONGEST else math.inf


class _GridLength(NamedTuple):
    length: float
    cells: int


class _LimitAndLength(NamedTuple):
    h: float
    length: float


class RunLengths:
    """The run lengths of one chart on one process, with the increments of each side watched."""

    def __init__(self, rule: Recursion, sides: list[Increments]) -> None:
        self.rule, self.sides = rule, sides
        self._known: dict[tuple[float, int], float] = {}

    def _solved(self, h: float, cells: int) -> float:
        if len(self.sides) == 2 and self.rule.floor == -math.inf:
            return self.sides[0].run_length(self.rule, h, cells, within=True)
        # When one of two CUSUMs signals the other is at zero, so their rates add up exactly.
        rate = sum(1 / side.run_length(self.rule, h, cells) for side in self.sides)
        return 1 / rate if rate else math.inf

    def _on_grid(self, h: float, cells: int) -> float:
        if (h, cells) not in self._known:
            self._known[h, cells] = self._solved(h, cells)
        return self._known[h, cells]

    def extrapolated(self, h: float, cells: int) -> float:
        coarse, fine = self._on_grid(h, cells // 2), self._on_grid(h, cells)
        return math.inf if max(coarse, fine) == math.inf else fine * (fine / coarse) ** (1 / 3)

    def accurate(self, h: float) -> _GridLength:
        """The run length to about 0.2%."""
        cells, found = _FIRST_CELLS, self.extrapolated(h, _FIRST_CELLS)
        while cells < _MOST_CELLS:
            cells, before, found = 2 * cells, found, self.extrapolated(h, 2 * cells)
            if found == before or abs(found / before - 1) < 0.002:
                return _GridLength(found, cells)
        if abs(found / before - 1) > 0.01 and found < 1e8:
            raise NoEstimateError(
                "the run length did not converge; use more smoothing, or less censoring"
            )
        return _GridLength(found, cells)

    def limit(self, target: float, cells: int, guess: float | None = None) -> float:
        """The h that gives the target run length, or the least h if even that gives more."""
        from scipy.optimize import brentq

        def excess(log_h: float) -> float:
            return math.log(min(self.extrapolated(math.exp(log_h), cells), _LONGEST) / target)

        least = math.log(1e-4 * self.rule.gain)
        first_guess = guess or 4 * self.sides[0].sd * math.sqrt(self.rule.gain)
        near = max(least, math.log(first_guess))
        is_too_high = excess(near) > 0
        stride = (0.05 if guess else 0.3) * (-1 if is_too_high else 1)
        for _ in range(_MOST_WIDENINGS):
            far = max(least, near + stride)
            if (excess(far) > 0) != is_too_high:
                return math.exp(brentq(excess, near, far, xtol=2e-3 / cells))
            if far == least:
                return math.exp(least)
            near, stride = far, min(2 * stride, 5.0)
        raise NoEstimateError("no limit gives that run length; ask for a shorter one")

    def calibrated(self, target: float) -> _LimitAndLength:
        h = self.limit(target, _ROUGH_CELLS)
        found, cells = self.accurate(h)
        if abs(found / target - 1) < 0.01:
            # The rough grid's slope is good enough for a last, short step.
            growth = self.extrapolated(1.01 * h, _ROUGH_CELLS) / self.extrapolated(h, _ROUGH_CELLS)
            if growth > 1.01:
                return _LimitAndLength(h * 1.01 ** math.log(target / found, growth), target)
        h = self.limit(target, cells, h)
        return _LimitAndLength(h, self.accurate(h).length)
