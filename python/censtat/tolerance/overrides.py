"""The user's reasons for going on as if a diagnostic had passed."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from censtat.errors import InputError
from censtat.support.arguments import choice
from censtat.tolerance.diagnostics import Diagnostic


class Override(NamedTuple):
    # "" for every condition.
    condition: str
    name: str
    reason: str

    @property
    def key(self) -> str:
        return f"{self.condition}:{self.name}" if self.condition else self.name


def parse_overrides(
    given: Mapping[str, str] | None, names: Collection[str], conditions: Collection[str]
) -> list[Override]:
    """Those for every condition come first, so that a condition's own reason replaces theirs."""
    if not isinstance(given, Mapping | None):
        raise InputError("overrides must map each diagnostic's name to your reason")
    found = []
    for key, reason in (given or {}).items():
        condition, _, name = str(key).rpartition(":")
        choice(name, "overrides", names)
        if condition and condition not in conditions:
            raise InputError(f"overrides: there is no condition {condition!r}")
        if not isinstance(reason, str) or not reason.strip():
            raise InputError(f"overrides: {key!r} needs your reason, as text")
        found.append(Override(condition, name, reason))
    return sorted(found)


def reasons_for(overrides: list[Override], condition: str) -> dict[str, str]:
    return {each.name: each.reason for each in overrides if each.condition in ("", condition)}


def overridden(check: Diagnostic, reasons: Mapping[str, str]) -> Diagnostic:
    if check.name not in reasons or check.status == "passed":
        return check
    return replace(check, status="overridden", reason=reasons[check.name])
