"""The warning for an answer below zero, where the data are all above it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.sample import Sample
from censtat.errors import warn
from censtat.support.messages import Message, Option


def below_zero_message(name: str, value: float) -> Message:
    return Message(
        f"the {name} is below zero ({value:.4g}) though every value is above it: the data are too "
        "few or too scattered for this method, or need a positive family, such as ",
        Option("dist", "lognormal"),
    )


def warn_below_zero(sample: Sample, answers: Mapping[str, ArrayLike]) -> None:
    """Of the first of the named answers that has such a value. An open end has its own warning."""
    for name, answer in answers.items():
        values = np.asarray(answer, dtype=float)
        negative = values[np.isfinite(values) & (values < 0)]
        if len(negative) and sample.positive:
            warn(below_zero_message(name, negative.min()))
            return


def warn_of_quantiles_below_zero(sample: Sample, table: Mapping[str, ArrayLike]) -> None:
    answers = {"quantile": table["quantile"], "quantile's lower limit": table["lower"]}
    warn_below_zero(sample, answers)
