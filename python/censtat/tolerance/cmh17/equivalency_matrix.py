"""The tests of equivalency of a whole test matrix, in one table."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping

from censtat.errors import CenstatError
from censtat.support.messages import Message, Option, joined
from censtat.support.result import Result, Summary, result
from censtat.support.table import Table, shown
from censtat.tolerance.cmh17.equivalency import BATCHES_DIFFER, Equivalency
from censtat.tolerance.cmh17.overview import each_once

_NOT_JUDGED = "not judged"


def _figures(test: Equivalency) -> dict[str, object]:
    figures: dict[str, object] = {"qual. mean": test.mean, "n": test.size}
    figures["mean"] = str(test.new.mean)
    if test.mean_range:
        return figures | {"must lie in": " to ".join(map(shown, test.mean_range))}
    return figures | {
        "mean limit": test.mean_limit,
        "minimum": str(test.new.minimum),
        "min. limit": test.min_limit,
    }


def _many_tests(tests: list[Equivalency]) -> str:
    """The groups have specimens of their own, so their tests are independent."""
    alpha, count = tests[0].alpha, len(tests)
    chance = 1 - math.prod(1 - test.true_alpha for test in tests)
    if math.isnan(chance):
        nominal = 1 - (1 - alpha) ** count
        return (
            f"each of the {count} tests may reject an equivalent lot; under the modified CV the "
            f"chance that one does is unknown ({nominal:.0%} if each did so with the chance alpha)"
        )
    remedy = [Option("alpha", float(f"{1 - (1 - alpha) ** (1 / count):.2g}"))]
    if not tests[0].two_sample:
        remedy.append(Option("two_sample", True))
    return Message(
        f"an equivalent lot fails at least one of these {count} tests {chance:.1%} of the time; ",
        joined(" with ", remedy),
        f" makes that about {100 * alpha:g}%, but lets weaker lots pass",
    )


@result
class EquivalencyMatrix(Result):
    """Each group's test by its label, or the error that kept it from being judged."""

    group_name: str
    outcomes: Mapping[str, Equivalency | CenstatError]

    @property
    def tests(self) -> dict[str, Equivalency]:
        return {name: own for name, own in self.outcomes.items() if isinstance(own, Equivalency)}

    def _verdicts(self) -> list[str]:
        tests = self.tests
        return [tests[name].verdict if name in tests else _NOT_JUDGED for name in self.outcomes]

    def table(self) -> Table:
        rows = {name: _figures(test) for name, test in self.tests.items()}
        columns: dict[str, object] = {"group": list(self.outcomes), "verdict": self._verdicts()}
        for heading in next(iter(rows.values())):
            if any(row[heading] != "" for row in rows.values()):
                columns[heading] = [
                    shown(rows[name][heading]) if name in rows else "" for name in self.outcomes
                ]
        return Table(columns)

    def _caveats(self) -> Iterator[tuple[str, str]]:
        """Each with its group, whose name is bracketed if it holds commas."""
        is_any_normalised = any(test.nominal_ply for test in self.tests.values())
        for name, found in self.outcomes.items():
            group = f"({name})" if "," in name else name
            if isinstance(found, CenstatError):
                yield group, Message(f"{_NOT_JUDGED}: ", found.message)
                continue
            yield from ((group, f"taken as comparable, though {s}") for s in found.overruled)
            if is_any_normalised and not found.nominal_ply:
                yield group, "the values are as measured, since no specimen has a thickness"
            if BATCHES_DIFFER in found.notes and len(self.tests) > 1:
                yield group, BATCHES_DIFFER

    def _notes(self) -> Iterator[str]:
        yield from each_once(self._caveats())
        tests = list(self.tests.values())
        if "not settled" in self._verdicts():
            yield "where censored values don't settle a test, test those specimens further"
        yield from [_many_tests(tests)] if len(tests) > 1 else tests[0].notes

    def summary(self) -> Summary:
        first = next(iter(self.tests.values()))
        tally = (f"{n} {verdict}" for verdict, n in Counter(self._verdicts()).items())
        title = f"Equivalency of {first.kind} by {self.group_name}: "
        # The fullest account covers a matrix in which only the compression tests are negative.
        treatment = max((test.basis_of_values for test in self.tests.values()), key=len)
        facts = {
            "values": treatment,
            "alpha of each test": first.alpha,
            "qualification's SD": "at the modified CV" if first.modified_cv else None,
            "assumes": "normal values, and batches that don't differ",
        }
        has_specimens = not math.isnan(first.new.mean.least)
        title += ", ".join(tally) if has_specimens else first.verdict
        table = Table({k: v for k, v in self.table().items() if has_specimens or k != "verdict"})
        return Summary(title, facts, {"": table}, list(self._notes()))
