"""The single-point flow: one condition's diagnostics, its method, and its values."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from censtat.data.dataset import Dataset
from censtat.errors import InputError, NoEstimateError
from censtat.tolerance.basis_result import Basis, BasisRequest, below_zero
from censtat.tolerance.cmh17.allowables_result import Allowables
from censtat.tolerance.cmh17.decisions import (
    CONTENTS,
    Choice,
    Minimum,
    by_the_user,
    choose,
    imbalance,
    labelled,
    overridden,
    specimens_in,
    value_by,
)
from censtat.tolerance.cmh17.diagnostics.complete import Diagnostic
from censtat.tolerance.cmh17.diagnostics.condition import (
    BETWEEN_BATCHES,
    DISTRIBUTIONS,
    FIT_CHECKS,
    Checker,
    CompleteChecker,
    checker_of,
)


class ConditionOptions(NamedTuple):
    """What the user asked of one condition."""

    reasons: Mapping[str, str]
    seed: int
    method: str | None = None
    modified_cv: bool = False


def request_for(content: float, seed: int) -> BasisRequest:
    return BasisRequest(content, 0.95, upper=False, method=None, seed=seed)


class Examined:
    """A condition with its diagnostics."""

    def __init__(self, checker: Checker, asked: ConditionOptions) -> None:
        self.checker, self.data, self.asked = checker, checker.data, asked
        within, overall = checker.screens()
        self.outliers = checker.outlier_table([within, overall])
        in_order = [
            within.check,
            checker.between_batches(),
            checker.equal_variance(),
            overall.check,
            *map(checker.fit, DISTRIBUTIONS),
        ]
        self.checks: dict[str, Diagnostic] = {
            check.name: overridden(check, asked.reasons) for check in in_order
        }

    @classmethod
    def of(cls, data: Dataset, asked: ConditionOptions) -> "Examined":
        """At the modified CV if that is asked for, and the data allow it."""
        if asked.modified_cv and data.sample.n_exact == data.sample.n and data.sample.positive:
            return cls(CompleteChecker(data, asked.seed, modified_cv=True), asked)
        return cls(checker_of(data, asked.seed), asked._replace(modified_cv=False))

    def choice(self) -> Choice:
        own = choose(self.checks, is_complete=isinstance(self.checker, CompleteChecker))
        return by_the_user(self.asked.method, own) if self.asked.method else own

    def result(self, choice: Choice, value_of: Callable[[BasisRequest], Basis]) -> Allowables:
        have, reason = Minimum(specimens_in(self.data), self.checker.n_batches), choice.reason
        values = {}
        for letter, content in CONTENTS.items():
            try:
                value = value_of(request_for(content, self.asked.seed))
            except (InputError, NoEstimateError) as error:
                reason += f". There is no {letter}-basis: {error}"
            else:
                values[letter] = labelled(value, have, self.checks[BETWEEN_BATCHES])
        doubts = [imbalance(self.data), *map(below_zero, values.values())]
        return Allowables(
            a=values.get("A"),
            b=values.get("B"),
            method=choice.method,
            reason=reason,
            diagnostics=tuple(self.checks.values()),
            outliers=self.outliers,
            seed=self.asked.seed,
            data=self.data,
            modified_cv=self.asked.modified_cv,
            is_users_choice=self.asked.method is not None,
            doubts=tuple(filter(None, doubts)),
        )

    def _each_batch(self) -> dict[object, Allowables]:
        reasons = {name: why for name, why in self.asked.reasons.items() if name in FIT_CHECKS}
        asked, count = ConditionOptions(reasons, self.asked.seed), self.data.sample.count
        return {
            label: Examined.of(self.data.take(rows), asked).single_point(wants_modified_cv=False)
            for label, rows in self.data.groups("batch").rows()
            if count[rows].any()
        }

    def single_point(self, *, wants_modified_cv: bool) -> Allowables:
        choice, is_modified = self.choice(), self.asked.modified_cv
        if is_modified and choice.method != "normal":
            plain = Examined.of(self.data, self.asked._replace(modified_cv=False))
            return plain.single_point(wants_modified_cv=True)
        found = self.result(
            choice,
            lambda request: value_by(choice.method, self.data, request, modified_cv=is_modified),
        )
        if wants_modified_cv and not is_modified:
            unused = (
                "the modified CV was not applied: it is for complete, positive and normal data "
                "from batches that agree at that CV"
            )
            found = replace(found, doubts=(*found.doubts, unused))
        if choice.method == "random_batches" and not self.asked.method:
            method = found.method if found.a or found.b else None
            found = replace(found, method=method, batches=self._each_batch())
        return found


def b_basis_by_the_flow(data: Dataset, seed: int) -> Basis:
    """The flow's B-basis, from only those diagnostics that decide it."""
    checker = checker_of(data, seed)
    checks = {BETWEEN_BATCHES: checker.between_batches()}
    for dist in () if checks[BETWEEN_BATCHES].status == "failed" else DISTRIBUTIONS:
        checks[f"{dist}_fit"] = checker.fit(dist)
        if checks["normal_fit"].is_accepted:
            break
    choice = choose(checks, is_complete=isinstance(checker, CompleteChecker))
    return value_by(choice.method, data, request_for(CONTENTS["B"], seed))
