"""What the commands fit and regress found, for all rows or for each group."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

from matplotlib.axes import Axes

from censtat.likelihood.answers import Answers
from censtat.likelihood.fit import Fit
from censtat.present.plots.canvas import AxesLike, draw_each, drawn, panels
from censtat.present.plots.probability import fit_plot, groups_plot

_MOST_ON_ONE_PAIR_OF_AXES = 24
_Label = TypeVar("_Label", bound=Hashable)


def _shares_in_tables(found: Answers) -> list[float]:
    columns = {"quantiles": "p", "probabilities": "probability"}
    return [
        p for name in columns if name in found.tables for p in found.tables[name][columns[name]]
    ]


@drawn.register
def _(found: Answers, ax: AxesLike, label: str) -> Sequence[Axes]:
    if not isinstance(found.model, Fit):
        from censtat.present.plots.regression import regression_plot

        return regression_plot(found.model, ax, label, found.options, found.tables.get("basis", {}))
    axes = panels(ax, (1, 1), (6.4, 4.9))
    fit_plot(axes[0], found.model, label, _shares_in_tables(found))
    return axes


def draw_groups(results: Mapping[_Label, object], label: str) -> Sequence[Axes]:
    """Fits share one pair of axes; other results go one under another."""
    answers = {name: own for name, own in results.items() if isinstance(own, Answers)}
    fits = {name: own.model for name, own in answers.items() if isinstance(own.model, Fit)}
    if not 0 < len(fits) <= _MOST_ON_ONE_PAIR_OF_AXES:
        return draw_each(dict(results), None, label)
    axes = panels(None, (1, 1), (8, 5 + 0.1 * len(fits)))
    groups_plot(
        axes[0], fits, label, [p for own in answers.values() for p in _shares_in_tables(own)]
    )
    return axes
