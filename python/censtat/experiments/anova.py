"""Least squares on factors at any number of levels: sums of squares, means and aliases."""

import math
from collections.abc import Iterable, Mapping
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from censtat.errors import InputError
from censtat.likelihood.regression.design import DesignMatrix, require_estimable
from censtat.likelihood.regression.factors import level_name
from censtat.likelihood.regression.surface import Surface
from censtat.likelihood.regression.terms import CURVATURE, Term
from censtat.support.arguments import Array, Floats, refusal
from censtat.support.messages import Wording
from censtat.support.table import Table
from censtat.support.text import some_of

REGRESS = Wording("regress", command="--method regress")
_MOST_ALIAS_CANDIDATES = 3000
_MOST_CELLS = 200_000_000


def data_matrix(design: DesignMatrix) -> Floats:
    return design.matrix(design.codes, design.n_rows)


def on_rows(design: DesignMatrix, rows: Array) -> DesignMatrix:
    factors = {name: f._replace(codes=f.codes[rows]) for name, f in design.categories.items()}
    return design._replace(categories=factors)


def without_curvature(design: DesignMatrix) -> DesignMatrix:
    if CURVATURE not in design.categories or design.categories[CURVATURE].is_summed:
        return design
    factors = {name: f for name, f in design.categories.items() if name != CURVATURE}
    terms = {name: term for name, term in design.terms.items() if name != CURVATURE}
    return DesignMatrix.of_categories(factors, terms)


class LinearModel(NamedTuple):
    """Its `surface` is that of the factorial points, so it has no curvature."""

    surface: Surface
    residuals: Floats

    @classmethod
    def fitted(cls, design: DesignMatrix, y: Floats) -> "LinearModel":
        x = data_matrix(design)
        coef = np.linalg.lstsq(x, y - y.mean(), rcond=None)[0]
        residuals = y - y.mean() - x @ coef
        coef[0] += y.mean()
        effects = without_curvature(design).terms
        return cls(Surface.of(design, coef, {}).with_only(effects), residuals)

    def effect(self, name: str) -> float:
        """High minus low for a two-level term, else the range of the term's own contribution."""
        alone = self.surface.with_only([name])
        if len(alone.coef) == 2:
            return 2 * float(alone.coef[1])
        return float(np.ptp(alone.at(alone.grid(alone.design.terms[name]))))

    def means(self) -> Table:
        """Least-squares means at each term's levels."""
        surface, rows = self.surface, []
        for name, term in surface.design.terms.items():
            levels = (map(level_name, surface.design.categories[factor].levels) for factor in term)
            means = surface.at(surface.grid(term))
            for level, mean in zip(product(*levels), means, strict=True):
                rows.append((name, ":".join(level), mean))
        return Table(dict(zip(("term", "level", "mean"), zip(*rows, strict=True), strict=True)))


def check_terms(design: DesignMatrix) -> None:
    if not design.terms:
        raise refusal("terms", " must name at least one effect")
    rows = design.n_rows
    for name, term in design.terms.items():
        if name in ("error", "total"):
            raise InputError(f"a factor can't be called {name!r}, which names a row of the ANOVA")
        if design.df(term) >= rows or design.df(term) * rows > _MOST_CELLS:
            raise InputError(
                f"the term {name!r} can't be estimated: it has {design.df(term):,} degrees "
                "of freedom. Every distinct value is a level; for a slope use ",
                REGRESS,
            )
    try:
        require_estimable(data_matrix(design)[:, 1:], design.column_terms[1:])
    except InputError as error:
        if max(len(factor.levels) for factor in design.categories.values()) == 2:
            raise
        advice = ". Every distinct value is a level here; for a response surface use "
        raise InputError(error.message, advice, REGRESS, " with x^2") from None


class SumsOfSquares(NamedTuple):
    """With an entry for each of any number of responses."""

    df: int
    ss: Floats

    @property
    def ms(self) -> Floats:
        return self.ss / (self.df or np.nan)


class Decomposition(NamedTuple):
    """Orthonormal columns for each term's Type II sum of squares, and for the whole model."""

    terms: dict[str, Floats]
    model: Floats

    @classmethod
    def of(cls, design: DesignMatrix) -> "Decomposition":
        x, column_terms = data_matrix(design), np.array(design.column_terms)

        def span_of(name: str) -> Floats:
            others, own = (
                np.isin(column_terms, ["", *design.not_containing(name)]),
                column_terms == name,
            )
            vectors, triangle = np.linalg.qr(np.hstack([x[:, others], x[:, own]]))
            # With this sign a single column still runs from low to high.
            signed: Floats = vectors * np.sign(np.diag(triangle))
            return signed[:, others.sum() :].copy()

        return cls({name: span_of(name) for name in design.terms}, np.linalg.qr(x)[0])

    def squares(self, responses: Floats) -> dict[str, SumsOfSquares]:
        """Of each term, the error and the total. `responses` has a row for each."""
        centred = responses - responses.mean(axis=1, keepdims=True)
        total, (n, n_columns) = np.einsum("ij,ij->i", centred, centred), self.model.shape

        def squared(vectors: Floats) -> Floats:
            # What is left of a perfect fit is rounding, and must not be divided by.
            found = np.einsum("ij,ij->i", vectors, vectors)
            return np.where(found > 1e-24 * total, found, 0.0)

        found = {
            name: SumsOfSquares(span.shape[1], squared(centred @ span))
            for name, span in self.terms.items()
        }
        error = squared(centred - centred @ self.model @ self.model.T)
        return found | {
            "error": SumsOfSquares(n - n_columns, error),
            "total": SumsOfSquares(n - 1, total),
        }


def f_ratio(term: SumsOfSquares, error: SumsOfSquares) -> Floats:
    return term.ms / np.where(error.ms > 0, error.ms, np.nan)


def anova_table(squares: Mapping[str, SumsOfSquares], lost_df: int = 0) -> Table:
    """Of the first response. `lost_df` comes off the error's and the total's degrees of freedom."""
    from scipy.special import fdtrc

    lost_df = min(lost_df, squares["error"].df)
    rows = dict(squares)
    for name in ("error", "total"):
        rows[name] = rows[name]._replace(df=rows[name].df - lost_df)
    df = np.array([row.df for row in rows.values()])
    ms = np.array([np.nan if name == "total" else row.ms[0] for name, row in rows.items()])
    is_a_term = np.isin(list(rows), ["error", "total"], invert=True)
    f = np.where(is_a_term, [f_ratio(row, rows["error"])[0] for row in rows.values()], np.nan)
    ss, p = [row.ss[0] for row in rows.values()], fdtrc(df, rows["error"].df, f)
    return Table({"term": list(rows), "df": df, "ss": ss, "ms": ms, "f": f, "p": p})


def centred_span(design: DesignMatrix, term: Term) -> Floats:
    columns = design.columns(term, design.codes)
    vectors, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return vectors[:, sizes > 1e-9]


def low_order_terms(factors: Iterable[str], most: int) -> list[Term]:
    """Main effects and pairs, and higher interactions while they are not too many."""
    names, found = list(factors), []
    for order in range(1, most + 1):
        if order < 3 or math.comb(len(names), order) < _MOST_ALIAS_CANDIDATES:
            found += list(combinations(names, order))
    return found


class Aliases(NamedTuple):
    """For each term, the effects of up to three factors that the runs confound with it."""

    # In at least one contrast.
    whole: dict[str, list[str]]
    partial: dict[str, list[str]]

    @classmethod
    def of(cls, runs: DesignMatrix) -> "Aliases":
        """`runs` has a row for each distinct factorial point."""
        terms, factors, rows = runs.terms, runs.categories, runs.n_rows
        found = cls({name: [] for name in terms}, {name: [] for name in terms})
        if rows == math.prod(len(factor.levels) for factor in factors.values()):
            return found
        spans = {name: centred_span(runs, term) for name, term in terms.items()}
        for candidate in low_order_terms(factors, 3):
            if runs.df(candidate) > 4 * rows or not (other := centred_span(runs, candidate)).size:
                continue
            for name, term in terms.items():
                cosines = spans[name].T @ other
                overlap = np.abs(cosines).max() if cosines.size == 1 else np.linalg.norm(cosines, 2)
                if overlap > 1e-8 and set(term) != set(candidate):
                    kind = found.whole if overlap > 1 - 1e-8 else found.partial
                    kind[name].append(":".join(candidate))
        return found

    def notes(self) -> list[str]:
        notes = []
        for name in self.whole:
            for kind, found in (("aliased", self.whole), ("partly aliased", self.partial)):
                if low := [other for other in found[name] if other.count(":") < 2]:
                    notes.append(f"{name} is {kind} with {some_of(low, 6)}")
        return notes
