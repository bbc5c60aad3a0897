"""Main effects, interactions and signal-to-noise ratios."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from censtat.experiments.anova import LinearModel
from censtat.experiments.factorial import Factorial
from censtat.experiments.taguchi import Taguchi
from censtat.likelihood.terms import Term, level_name
from censtat.present.canvas import GREY, RED, drawn, literal, panels, series


def _effects(
    model: LinearModel, terms: Mapping[str, Term], best: Mapping[str, Any], ax: Any, ylabel: str
) -> Sequence[Axes]:
    columns = min(4, len(terms))
    rows = -(-len(terms) // columns)
    axes = panels(ax, (rows, columns), (2 + 2.1 * columns, 0.5 + 2.7 * rows), sharey=True)
    for index, (panel, term) in enumerate(zip(axes, terms.values(), strict=False)):
        names = [
            [literal(level_name(level), 14) for level in model.factors[f].levels] for f in term
        ]
        means, style = model.at(model.grid(term)).reshape(len(names[0]), -1), series()
        for curve, line in enumerate(means.T):
            panel.plot(
                line,
                label=f"{literal(term[-1], 14)} = {names[-1][curve]}".lstrip("_")
                if term[1:]
                else None,
                **style(),
            )
        if all(name in best for name in term):
            codes = [model.factors[name].code(name, best[name]) for name in term]
            height = means[codes[0], codes[1] if term[1:] else 0]
            panel.plot(
                codes[0], height, "o", color=RED, mfc="none", ms=12, label=None if index else "best"
            )
        panel.axhline(model.intercept, color=GREY, lw=0.7, ls=":")
        panel.set_xticks(
            np.arange(len(names[0])), names[0], rotation=45 * (sum(map(len, names[0])) > 24)
        )
        panel.set(xlabel=literal(term[0], 24), xlim=(-0.4, len(names[0]) - 0.6))
        panel.set_ylabel("" if index % columns else ylabel)
        panel.margins(y=0.12)
        if panel.get_legend_handles_labels()[0]:
            panel.legend(fontsize="small")
    for spare in axes[len(terms) :]:
        spare.set_visible(False)
    return axes


@drawn.register
def _(found: Factorial, ax: Any, label: str) -> Sequence[Axes]:
    # A higher interaction is shown through its first two factors' means.
    terms = {":".join(term[:2]): term[:2] for term in found.model.terms.values()}
    scale = f" ({found.transform})" if found.transform else ""
    return _effects(found.model, terms, found.best or {}, ax, f"mean {label}{scale}")


@drawn.register
def _(found: Taguchi, ax: Any, label: str) -> Sequence[Axes]:
    factors = found.sn_model.factors
    terms: dict[str, Term] = {name: (name,) for name in factors}
    return _effects(
        LinearModel.fitted(factors, terms, found.sn), terms, found.best, ax, "mean S/N ratio (dB)"
    )
