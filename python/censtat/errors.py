"""The errors and the warning that censtat raises."""

import inspect
import os
import warnings


class CenstatError(Exception):
    """The base of every error that censtat raises on purpose."""


class InputError(CenstatError, ValueError):
    """An argument, row or cell can't be used. The message names it and the cause."""


class NotTypeTwoError(InputError):
    """An experiment's runs didn't stop in the way that MMLP needs. `regress` takes them."""


class NoEstimateError(CenstatError, ValueError):
    """The data are valid but don't determine an answer. The message says why."""


class ClusterError(CenstatError):
    """Work that was sent to an executor didn't come back. The message says how to go on."""


class CenstatWarning(UserWarning):
    """The answer is usable, but doubtful in the way that the message says."""


def warn(message: str) -> None:
    """Issue a `CenstatWarning` that points at the user's own line."""
    package = os.path.dirname(__file__) + os.sep
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CenstatWarning, stacklevel=level)
