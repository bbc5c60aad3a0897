"""Least squares on factors at any number of levels: sums of squares, aliases, best settings."""

from collections.abc import Iterable, Mapping
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from censtat.errors import InputError
from censtat.likelihood.terms import (
    Factor,
    Term,
    level_name,
    not_containing,
    products,
    require_estimable,
)
from censtat.support.arguments import Floats
from censtat.support.table import Table

_MOST_ALIAS_CANDIDATES = 3000
_MOST_CELLS = 200_000_000


def _contrasts(factor: Factor, codes: Any) -> Floats:
    """Columns that sum to zero over the levels: with two levels, −1 and +1."""
    others = len(factor.levels) - 1
    return np.vstack([-np.ones(others), np.eye(others)])[codes]  # type: ignore[no-any-return]


def term_columns(
    factors: Mapping[str, Factor], term: Term, codes: Mapping[str, Any] | None = None
) -> Floats:
    """A term's columns on the factors' own rows, or at other level `codes`."""
    return products(
        _contrasts(factors[f], factors[f].codes if codes is None else codes[f]) for f in term
    )


def _df(factors: Mapping[str, Factor], term: Term) -> float:
    return float(np.prod([len(factors[name].levels) - 1.0 for name in term]))


class LinearModel(NamedTuple):
    factors: Mapping[str, Factor]
    terms: Mapping[str, Term]
    intercept: float
    coef: dict[str, Floats]
    residuals: Floats

    @classmethod
    def fitted(
        cls, factors: Mapping[str, Factor], terms: Mapping[str, Term], y: Floats
    ) -> "LinearModel":
        blocks = [term_columns(factors, term) for term in terms.values()]
        x = np.hstack([np.ones((len(y), 1)), *blocks])
        coef = np.linalg.lstsq(x, y - y.mean(), rcond=None)[0]
        parts = np.split(coef, np.cumsum([1] + [block.shape[1] for block in blocks]))[1:-1]
        by_term = dict(zip(terms, parts, strict=True))
        return cls(factors, terms, y.mean() + coef[0], by_term, y - y.mean() - x @ coef)

    def at(self, codes: Mapping[str, Any]) -> Any:
        """The fitted mean at the given level codes, averaged over the factors not given."""
        given = (name for name, term in self.terms.items() if set(term) <= set(codes))
        parts = (
            term_columns(self.factors, self.terms[name], codes) @ self.coef[name] for name in given
        )
        return sum(parts, np.array([self.intercept]))

    def grid(self, names: Iterable[str]) -> dict[str, Any]:
        """Every combination of these factors' level codes."""
        sizes = {name: len(self.factors[name].levels) for name in names}
        return dict(
            zip(sizes, np.indices(list(sizes.values())).reshape(len(sizes), -1), strict=True)
        )

    def means(self) -> Table:
        """Least-squares means at each term's levels."""
        rows = []
        for name, term in self.terms.items():
            labels = product(*(map(level_name, self.factors[factor].levels) for factor in term))
            means = self.at(self.grid(term))
            rows += [
                (name, ":".join(level), mean) for level, mean in zip(labels, means, strict=True)
            ]
        return Table(dict(zip(("term", "level", "mean"), zip(*rows, strict=True), strict=True)))

    def best(self, sign: float) -> dict[str, Any]:
        """The levels at which sign × mean is highest. Interacting factors are chosen together."""
        linked: list[set[str]] = []
        for term in self.terms.values():
            joined = set(term).union(*(names for names in linked if names & set(term)))
            linked = [names for names in linked if not names & joined] + [joined]
        codes: dict[str, int] = {}
        for names in linked:
            if np.prod([float(len(self.factors[name].levels)) for name in names]) > 5e6:
                raise InputError("too many factors interact to search for the best settings")
            grid = self.grid(name for name in self.factors if name in names)
            top = np.argmax(sign * self.at(grid))
            codes |= {name: column[top] for name, column in grid.items()}
        return {name: f.levels[codes[name]] for name, f in self.factors.items() if name in codes}


def check_terms(factors: Mapping[str, Factor], terms: Mapping[str, Term]) -> None:
    if not terms:
        raise InputError("terms must name at least one effect")
    rows = len(next(iter(factors.values())).codes)
    for name, term in terms.items():
        if name in ("error", "total"):
            raise InputError(f"a factor can't be called {name!r}, which names a row of the ANOVA")
        if _df(factors, term) >= rows or _df(factors, term) * rows > _MOST_CELLS:
            raise InputError(
                f"the term {name!r} can't be estimated: it has {_df(factors, term):,.0f} degrees "
                "of freedom. Every distinct value is a level; for a slope use regress"
            )
    blocks = {name: term_columns(factors, term) for name, term in terms.items()}
    owners = [name for name, block in blocks.items() for _ in range(block.shape[1])]
    if owners:
        require_estimable(np.hstack(list(blocks.values())), owners)


def sums_of_squares(
    factors: Mapping[str, Factor], terms: Mapping[str, Term], y: Floats
) -> dict[str, tuple[int, float]]:
    """The degrees of freedom and Type II sum of squares of each term, the error and the total."""

    def residuals(names: Iterable[str]) -> Floats:
        return LinearModel.fitted(factors, {name: terms[name] for name in names}, y).residuals

    total = float(np.sum((y - y.mean()) ** 2))

    def squared(vector: Floats) -> float:
        # What is left of a perfect fit is rounding, and must not be divided by.
        found = float(vector @ vector)
        return found if found > 1e-24 * total else 0.0

    found = {}
    for name, term in terms.items():
        others = not_containing(terms, name)
        found[name] = (
            int(_df(factors, term)),
            squared(residuals(others) - residuals([*others, name])),
        )
    error_df = len(y) - 1 - sum(df for df, _ in found.values())
    error = squared(residuals(terms)) if error_df else 0.0
    return found | {"error": (error_df, error), "total": (len(y) - 1, total)}


def anova_table(sums: Mapping[str, tuple[int, float]], lost_df: int = 0) -> Table:
    """`lost_df` comes off the error's and the total's degrees of freedom."""
    from scipy.special import fdtrc

    df, ss = (np.array(column) for column in zip(*sums.values(), strict=True))
    df[-2:] -= min(lost_df, df[-2])
    ms = ss / np.where(df > 0, df, np.nan)
    ms[-1] = np.nan
    f = np.append(ms[:-2] / (ms[-2] if ms[-2] > 0 else np.nan), [np.nan, np.nan])
    return Table(
        {"term": list(sums), "df": df, "ss": ss, "ms": ms, "f": f, "p": fdtrc(df, df[-2], f)}
    )


def find_aliases(
    runs: Mapping[str, Factor], terms: Mapping[str, Term]
) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """For each term, the effects of up to three factors that the runs confound with it: wholly
    in at least one contrast, and partly.
    """
    rows = len(next(iter(runs.values())).codes)

    def span(term: Term) -> Floats:
        columns = term_columns(runs, term)
        vectors, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
        return vectors[:, sizes > 1e-9]

    candidates: list[Term] = []
    for order in (1, 2, 3):
        more = [term for term in combinations(runs, order) if _df(runs, term) <= 4 * rows]
        candidates += more if order < 3 or len(more) < _MOST_ALIAS_CANDIDATES else []
    spans = {name: span(term) for name, term in terms.items()}
    whole: dict[str, list[str]] = {name: [] for name in terms}
    partial: dict[str, list[str]] = {name: [] for name in terms}
    if rows == np.prod([float(len(factor.levels)) for factor in runs.values()]):
        return whole, partial
    for candidate in candidates:
        other = span(candidate)
        for name, term in terms.items():
            if other.size and set(term) != set(candidate):
                overlap = np.linalg.norm(spans[name].T @ other, 2)
                if overlap > 1e-8:
                    (whole if overlap > 1 - 1e-8 else partial)[name].append(":".join(candidate))
    return whole, partial
