"""What every result can do: print, show in a notebook, turn into JSON types, and plot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, dataclass_transform

from censtat.support.table import Table, jsonable, shown
from censtat.support.text import for_the_console, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_T = TypeVar("_T")


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def result(cls: type[_T]) -> type[_T]:
    """Make a frozen dataclass that keeps the printing of `Result`."""
    return dataclass(frozen=True, eq=False, repr=False)(cls)


@result
class Summary:
    """A result as people read it. The terminal, notebooks and reports all show this."""

    title: str
    facts: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def _facts(self) -> list[tuple[str, str]]:
        return [(name, text) for name, value in self.facts.items() if (text := shown(value))]

    def to_text(self, most: int | None = 30) -> str:
        from textwrap import fill, indent

        width = max((len(name) for name, _ in self._facts()), default=0)
        lines = [self.title, *(f"  {name:{width}}  {text}" for name, text in self._facts())]
        for name, table in self.tables.items():
            lines += ["", *([name] if name else []), indent(table.to_text(most), "  ")]
        lines += [""] if self.tables and self.notes else []
        lines += [fill(f"Note: {note!s}", 96, subsequent_indent="      ") for note in self.notes]
        return for_the_console(printable("\n".join(lines)))

    def to_html(self, most: int | None = 30) -> str:
        from html import escape

        rows = (f"<tr><th>{escape(a)}</th><td>{escape(b)}</td></tr>" for a, b in self._facts())
        parts = [f"<h3>{escape(self.title)}</h3>", f'<table class="facts">{"".join(rows)}</table>']
        for name, table in self.tables.items():
            parts += [f"<h4>{escape(name)}</h4>" if name else "", table.to_text(most, html=True)]
        parts += [f'<p class="note">{escape(note)}</p>' for note in self.notes]
        return printable("\n".join(parts))


@result
class Result:
    """A field made with ``field(repr=False)`` is for pictures and reports, not for `to_dict`."""

    # Properties that `to_dict` adds to the public fields.
    _derived: ClassVar[tuple[str, ...]] = ()

    def summary(self) -> Summary:
        """The result as it is printed."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """The attributes in plain JSON types. NaN and infinity become None."""
        names = [item.name for item in fields(self) if item.repr and item.name[0] != "_"]
        return {name: jsonable(getattr(self, name)) for name in (*names, *self._derived)}

    def __repr__(self) -> str:
        return self.summary().to_text()

    def _repr_html_(self) -> str:
        return self.summary().to_html()


class Plotted(Result):
    def plot(self, ax: "Axes | Sequence[Axes] | None" = None, *, label: str = "value") -> "Figure":
        """Draw the result.

        Parameters
        ----------
        ax : matplotlib axes, or a sequence of them, optional
            A new figure if left out. With too few axes, the later panels are left out.
        label : str
            The name of the measured quantity.

        Returns
        -------
        matplotlib.figure.Figure
            Notebooks show it, and ``.savefig`` writes it to a file.
        """
        from censtat.present.plots.canvas import draw

        return draw(self, ax, label)


class PlottedTable(Table, Plotted):
    """A table that has a title, notes and a picture."""

    title: ClassVar[str]
    notes: tuple[str, ...] = ()

    def summary(self) -> Summary:
        return Summary(self.title, tables={"": Table(self)}, notes=self.notes)

    def __repr__(self) -> str:
        return self.summary().to_text()

    def _repr_html_(self) -> str:
        return self.summary().to_html()
