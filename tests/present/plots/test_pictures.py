import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import censtat as ct
from censtat import _core
from censtat.present.plots.canvas import rendered
from results import RESULTS

DRAWN = [name for name in RESULTS if name not in ("loglik", "coverage", "mmlp")]


def marked(ax):
    return {line.get_label(): line for line in ax.lines}


@pytest.mark.parametrize("name", DRAWN)
def test_every_picture_renders_with_labels_and_any_text(name):
    figure = RESULTS[name]().plot(label=r"$x^$ \frac 強度")
    assert figure._repr_png_().startswith(b"\x89PNG")
    shown = [ax for ax in figure.axes if ax.get_visible()]
    assert shown[0].get_ylabel()
    assert shown[-1].get_xlabel()


@pytest.mark.parametrize("name", [name for name in DRAWN if name != "conditions"])
def test_a_picture_goes_on_the_given_axes(name):
    ax = Figure().subplots()
    assert RESULTS[name]().plot(ax) is ax.figure
    assert ax.has_data()


def test_the_chart_marks_what_matters():
    chart = RESULTS["chart"]()
    lines, points = marked(chart.plot().axes[0]), chart.timeline()
    assert list(lines["signal"].get_xdata()) == list(np.flatnonzero(points["xbar_signal"]))
    assert list(lines["excluded"].get_xdata()) == [3]
    assert lines["all censored"].get_ydata() == approx(chart.weight)
    assert lines["monitoring starts"].get_xdata()[0] == 19.5


def test_the_profile_is_shaded_up_to_its_bound(coupons):
    bound = ct.basis(coupons)
    assert bound.plot().axes[0].collections[0].get_paths()[0].vertices[:, 0].max() == approx(
        bound.value
    )


def test_a_band_asks_the_core_for_all_its_points_at_once(monkeypatch):
    asked, limits = [], _core.limits

    def counted(problem, targets, job):
        asked.append(len(targets.at))
        return limits(problem, targets, job)

    monkeypatch.setattr(_core, "limits", counted)
    ct.fit(["1", ">2", "3", "4", ">5", "6", "8"], "weibull").plot()
    assert asked == [14]


def test_rendering_gives_what_savefig_does_and_leaves_the_figure_as_it_was():
    figure, expected = RESULTS["chart"]().plot(), io.BytesIO()
    RESULTS["chart"]().plot().savefig(expected, format="png", dpi=150)
    engine, dpi = figure.get_layout_engine(), figure.dpi
    assert rendered(figure, "png") == expected.getvalue()
    assert (figure.get_layout_engine(), figure.dpi) == (engine, dpi)
