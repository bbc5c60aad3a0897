"""Specimens' values as they are analysed: as magnitudes, and at a nominal ply thickness."""

import numpy as np

from censtat.data.censoring import Censoring, CensoringLevels
from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.data.sample import Columns, Sample
from censtat.errors import InputError, warn
from censtat.support import arguments
from censtat.support.arguments import Flags, Floats
from censtat.support.messages import Message, Option, Wording

# Normalising by more than this suggests two units of thickness.
_USUAL_NORMALISING = (0.75, 1 / 0.75)
SIGN_ADVICE = Message(
    "of negative strengths the lowest is the strongest; give ",
    Option("magnitude", True),
    " if the sign only marks compression, or ",
    Wording("magnitude=False", "--no-magnitude"),
    " if lower is worse as the values stand",
)


def _have_sign(sample: Sample, sign: int) -> Flags:
    """The rows in which a number of this sign is written."""
    bounds = sign * np.array([sample.lower, sample.upper])
    return np.asarray((np.isfinite(bounds) & (bounds > 0)).any(axis=0))


def _warn_of_mixed_signs(data: Dataset, is_negative: Flags, is_positive: Flags) -> None:
    """Tension and compression may share a table, but hardly one condition."""
    conditions = data.labels.get("condition", np.zeros(len(is_negative)))
    for _, rows in group(conditions).rows():
        negative, positive = rows[is_negative[rows]], rows[is_positive[rows]]
        if len(negative) and len(positive):
            warn(
                f"{data.describe_row(negative[0])} and {data.describe_row(positive[0])} differ in "
                "sign, and both count by their magnitude; check that they are of one test"
            )
            return


def _mirrored_censoring(censoring: Censoring, *, of_every_row: bool) -> Censoring:
    if censoring.sites > 1:
        return Censoring(censoring.scheme, sites=censoring.sites)
    if not of_every_row or censoring.scheme != "type_1":
        return Censoring()
    left, right, between = censoring.levels
    levels = CensoringLevels(
        left=None if right is None else -right,
        right=None if left is None else -left,
        between=None if between is None else (-between[1], -between[0]),
    )
    return Censoring("type_1", levels)


def _mirrored(data: Dataset, rows: Flags) -> Dataset:
    old, step = data.sample, data.sample.censoring.rows_per_value
    lower, upper = np.where(rows, -old.upper, old.lower), np.where(rows, -old.lower, old.upper)
    is_specimen = np.arange(len(rows)) % step == 0
    if (turned := rows & is_specimen & np.isinf(lower)).any():
        row = int(turned.argmax())
        doubt = (
            f"{data.describe_row(row)} means a magnitude under {upper[row]:g}; if that specimen "
            f"held the load unbroken, it is left-censored as written: <{-upper[row]:g}"
        )
        if step > 1:
            raise InputError(doubt)
        warn(doubt)
    if step > 1:
        # The other sites survived the magnitude at which the weakest broke.
        lower[1::2], upper[1::2] = lower[::2], np.inf
    censoring = _mirrored_censoring(old.censoring, of_every_row=bool(rows.all()))
    sample = Sample.adopting(Columns(lower, upper, old.columns.count), censoring)
    return data._replace(sample=sample)


def as_magnitudes(data: Dataset, magnitude: bool | None) -> Dataset:
    """The data with "lower" meaning "weaker", which it doesn't for compression written as negative.

    True drops each minus sign, and so turns that row's side of censoring. False keeps the signs.
    None stops at a negative value. The same object comes back if nothing changes.
    """
    if magnitude is not None and not arguments.flag(magnitude, "magnitude"):
        return data
    is_negative, is_positive = _have_sign(data.sample, -1), _have_sign(data.sample, 1)
    if not is_negative.any():
        return data
    if magnitude is None:
        raise InputError(
            f"{data.describe_row(int(is_negative.argmax()))} is negative, and ",
            SIGN_ADVICE,
        )
    if (is_both := is_negative & is_positive).any():
        raise InputError(
            f"{data.describe_row(int(is_both.argmax()))} lies on both sides of 0; write it as a "
            "range of magnitudes"
        )
    _warn_of_mixed_signs(data, is_negative, is_positive)
    return _mirrored(data, is_negative)


def _above_zero(data: Dataset, role: str) -> Floats:
    numbers = arguments.as_floats(data.labels[role], role)
    if not (is_usable := np.isfinite(numbers) & (numbers > 0)).all():
        row = int(is_usable.argmin())
        raise arguments.refusal(
            role, f", {data.origin.name(row)}: {numbers[row]:g} must be above 0"
        )
    return numbers


def normalised(data: Dataset, nominal_ply: float | None) -> Dataset:
    """Each value times its ply thickness over the nominal one, if the data have those labels."""
    given = ["thickness" in data.labels, "plies" in data.labels, nominal_ply is not None]
    if not any(given):
        return data
    if not all(given):
        raise InputError(
            "to normalise, give all of ",
            Option("thickness"),
            ", ",
            Option("plies"),
            " and ",
            Option("nominal_ply"),
        )
    nominal = arguments.positive(nominal_ply, "nominal_ply")
    factors = _above_zero(data, "thickness") / _above_zero(data, "plies") / nominal
    least, most = _USUAL_NORMALISING
    if (is_odd := (factors < least) | (factors > most)).any():
        row = int(is_odd.argmax())
        warn(
            f"normalising multiplies {data.origin.name(row)} by {factors[row]:.3g}; check that "
            "the thickness is the whole laminate's, in the unit of the nominal ply"
        )
    lower, upper, count = data.sample.columns
    # A level that all specimens shared is now each one's own.
    old = data.sample.censoring
    censoring = Censoring(old.scheme if old.scheme == "weakest_of" else None, sites=old.sites)
    sample = Sample.adopting(Columns(lower * factors, upper * factors, count), censoring)
    return data._replace(sample=sample, labels={**data.labels, "normalised by": factors})
