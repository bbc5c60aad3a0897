"""Main effects and interactions, a panel for each."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from censtat.data.factor_levels import low_to_high
from censtat.likelihood.distributions import NORMAL, Distribution
from censtat.likelihood.regression.factors import level_name
from censtat.likelihood.regression.surface import Surface
from censtat.present.plots.canvas import GREY, RED, literal, log_axis, series
from censtat.support.arguments import Floats

_MOST_TERMS = 32
_MOST_LEVELS_OF_A_SLOPE = 5


class Effects(NamedTuple):
    surface: Surface
    best: Mapping[str, Hashable]
    ylabel: str
    # What turns the location into the median.
    law: Distribution = NORMAL
    sigma: float = 0.0

    @property
    def terms(self) -> list[tuple[str, ...]]:
        """The factors of each panel. A higher interaction is shown through its first two."""
        design = self.surface.design
        pairs = (tuple(design.factors_of(term)[:2]) for term in design.terms.values())
        return list(dict.fromkeys(pairs))[:_MOST_TERMS]

    def _levels(self, name: str) -> dict[Hashable, float]:
        """Those that are drawn, from low to high, with their codes."""
        tested, factor = self.surface.tested[name], self.surface.design.categories.get(name)
        if factor is None and len(tested) > _MOST_LEVELS_OF_A_SLOPE:
            tested = tested[np.linspace(0, len(tested) - 1, _MOST_LEVELS_OF_A_SLOPE).astype(int)]
        codes = {self.surface.level(name, coded): coded for coded in tested}
        # An experiment's levels are in order already, but a regression's are only sorted.
        if factor is None or factor.is_summed:
            return codes
        return {level: codes[level] for level in low_to_high(list(codes))}

    def _heights(self, coded: Mapping[str, ArrayLike]) -> Floats:
        columns = dict(
            zip(coded, np.broadcast_arrays(*map(np.atleast_1d, coded.values())), strict=True)
        )
        heights: Floats = self.law.from_axis(
            self.surface.at(columns) + self.law.quantile(0.5) * self.sigma
        )
        return heights

    def _panel(self, ax: Axes, term: tuple[str, ...]) -> None:
        across, style = self._levels(term[0]), series()
        curves = self._levels(term[1]) if len(term) == 2 else {None: 0}
        for level, code in curves.items():
            coded: dict[str, ArrayLike] = dict(
                zip(term, (list(across.values()), code), strict=False)
            )
            name = f"{literal(term[-1], 14)} = {literal(level_name(level), 14)}".lstrip("_")
            heights = self._heights(coded)
            ax.plot(heights, label=name if len(term) == 2 else None, **style())
            is_the_best_curve = len(term) == 1 or self.best.get(term[1]) == level
            if is_the_best_curve and self.best.get(term[0]) in across:
                place = list(across).index(self.best[term[0]])
                ax.plot(place, heights[place], "o", color=RED, mfc="none", ms=12)
        ax.axhline(self._heights({})[0], color=GREY, lw=0.7, ls=":")
        names = [literal(level_name(level), 14) for level in across]
        ax.set_xticks(np.arange(len(names)), names, rotation=45 if sum(map(len, names)) > 24 else 0)
        ax.set(xlabel=literal(term[0], 24), xlim=(-0.4, len(names) - 0.6))
        ax.margins(y=0.2)
        if len(term) == 2:
            ax.legend(fontsize="small")

    def draw(self, axes: Sequence[Axes]) -> None:
        """On the first of the axes, which then share their scale."""
        own = axes[: len(self.terms)]
        for panel, term in zip(own, self.terms, strict=False):
            if panel is not own[0]:
                panel.sharey(own[0])
            self._panel(panel, term)
            place = panel.get_subplotspec()
            if panel is own[0] or place is None or place.is_first_col():
                panel.set_ylabel(self.ylabel)
        if own and self.best:
            own[0].set_title("○ the best setting", color=RED, fontsize="small", loc="left")
        if own and self.law.logged:
            log_axis(own[0], "y")
