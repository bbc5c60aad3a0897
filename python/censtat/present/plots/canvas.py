"""What all pictures share: figures, a palette that reads in grey, and users' text kept literal."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import singledispatch
from importlib import import_module
from itertools import cycle
from typing import Literal, TypeAlias, TypedDict, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import offset_copy

from censtat.errors import InputError

# Okabe and Ito's colours. Each series has its own dash and marker too.
BLUE, RED, GREEN = "#0072B2", "#D55E00", "#009E73"
ORANGE, PURPLE, SKY = "#E69F00", "#CC79A7", "#56B4E9"
GREY, PALE = "#555555", "#DDDDDD"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 3)))

# Where a result is drawn: on a new figure if None, on the user's axes, or in a part of a figure.
AxesLike: TypeAlias = Axes | Sequence[Axes] | SubFigure | None
_Name = TypeVar("_Name")

# The results that each module draws. It is imported when one of them is first drawn.
_PICTURES = {
    "allowables": ("Allowables",),
    "answers": ("Answers",),
    "bins": ("Redistribution",),
    "charts": ("CevChart", "MemoryChart"),
    "equivalency": ("Equivalency",),
    "experiments": ("Factorial", "Taguchi"),
    "fits": ("Basis", "Fit", "Profile"),
    "fitted_models": ("Capability", "Comparison", "Turnbull"),
    "planning": ("Calibration", "CoverageMap", "Power", "SampleSizeMultiple"),
    "regression": ("Regression",),
}


class LineStyle(TypedDict):
    color: str
    linestyle: object
    marker: str | None
    ms: float


class Picture(Figure):
    """A figure that pyplot doesn't hold on to, and that notebooks show without it."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=100)


@contextmanager
def _laid_out(figure: Figure, dpi: int) -> Iterator[None]:
    """Left to do the layout itself, `savefig` would draw everything twice."""
    engine, own_dpi = figure.get_layout_engine(), figure.dpi
    try:
        figure.dpi = dpi
        if engine:
            engine.execute(figure)
        figure.set_layout_engine(None)
        yield
    finally:
        figure.dpi = own_dpi
        figure.set_layout_engine(engine)


def rendered(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        with _laid_out(figure, dpi):
            figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def literal(text: object, most: int = 60) -> str:
    """Text that matplotlib won't read as mathematics."""
    plain = "".join(char if char.isprintable() else " " for char in str(text))
    return (plain[: most - 1] + "…" if len(plain) > most else plain).replace("$", r"\$")


def series(markers: bool = True) -> Callable[[], LineStyle]:
    """A function that gives the style of each next line."""
    styles = cycle(zip((BLUE, RED, GREEN, "black", PURPLE, ORANGE), _DASHES, "os^Dv<", strict=True))

    def next_style() -> LineStyle:
        colour, dash, marker = next(styles)
        return {"color": colour, "linestyle": dash, "marker": marker if markers else None, "ms": 4}

    return next_style


def panels(
    ax: AxesLike,
    shape: tuple[int, int],
    size: tuple[float, float],
    *,
    sharex: bool = False,
    sharey: bool = False,
    width_ratios: Sequence[float] | None = None,
) -> Sequence[Axes]:
    """New axes, or the given ones; with too few, the later panels are left out."""
    if ax is None or isinstance(ax, SubFigure):
        figure = ax or Picture(figsize=size, layout="constrained")
        grid = figure.subplots(
            *shape, squeeze=False, sharex=sharex, sharey=sharey, width_ratios=width_ratios
        )
        found = list(grid.ravel())
    else:
        found = list(np.asarray(ax, dtype=object).ravel())
    if not found or not all(isinstance(axes, Axes) for axes in found):
        raise InputError("ax must be matplotlib axes, or a sequence of them")
    for axes in found:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color=PALE, linewidth=0.5)
        axes.set_axisbelow(True)
    return found


def panel_grid(
    ax: AxesLike, count: int, columns: int = 4, size: tuple[float, float] = (2.7, 2.9)
) -> Sequence[Axes]:
    """As `panels`, for `count` of the given size in rows."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    axes = panels(ax, (rows, columns), (1 + size[0] * columns, size[1] * rows))
    for spare in axes[count:]:
        spare.set_visible(False)
    return axes


def legend_below(ax: Axes, columns: int, points: float = 30) -> None:
    """A legend `points` under the axes, where it hides nothing. Each label appears once."""
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    under_the_label = offset_copy(ax.transAxes, ax.figure.figure, y=-points, units="points")
    ax.legend(
        entries.values(),
        entries,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=under_the_label,
        ncols=columns,
        fontsize="small",
        frameon=False,
        columnspacing=1,
    )


def _plain_number(value: float, _: object) -> str:
    return f"{value:,.10g}" if 1e4 <= value < 1e9 else f"{value:g}"


def log_axis(ax: Axes, which: Literal["x", "y"]) -> None:
    """A log scale with plain numbers, once the data are drawn."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    ax.set(**{f"{which}scale": "log"})
    low, high = axis.get_view_interval()
    if high < 3 * low:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    elif high < 8 * low:
        axis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(_plain_number))
    axis.set_minor_formatter(NullFormatter())


@singledispatch
def drawn(result: object, ax: AxesLike, label: str) -> Sequence[Axes]:
    """Each kind of result registers its picture here, and is listed in `_PICTURES`."""
    raise InputError(f"a {type(result).__name__} has no picture")


def picture_of(kind: type) -> Callable[..., Sequence[Axes]]:
    """The function that draws this kind of result."""
    names = {each.__name__ for each in kind.__mro__}
    for module, its_results in _PICTURES.items():
        if names.intersection(its_results):
            import_module(f"censtat.present.plots.{module}")
    return drawn.dispatch(kind)


def draw(result: object, ax: AxesLike = None, label: str = "value") -> Figure:
    return picture_of(type(result))(result, ax, literal(label))[0].figure.figure


def draw_each(results: Mapping[_Name, object], ax: AxesLike, label: str) -> Sequence[Axes]:
    """One result under another, each under its own title. `label` has been through `literal`."""
    most = 24
    if len(results) > most:
        raise InputError(f"a picture holds up to {most} groups, and there are {len(results):,}")
    if not (ax is None or isinstance(ax, SubFigure)):
        raise InputError("several groups need a figure of their own; plot one, or leave out ax")
    figure = ax or Picture(figsize=(10, 4.6 * len(results)), layout="constrained")
    found: list[Axes] = []
    for part, (name, result) in zip(
        figure.subfigures(len(results), squeeze=False).flat, results.items(), strict=True
    ):
        part.suptitle(literal(name), fontweight="bold")
        found += picture_of(type(result))(result, part, label)
    return found
