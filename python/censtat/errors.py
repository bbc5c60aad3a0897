"""The errors and the warning that censtat raises."""

import inspect
import os
import warnings

from censtat.support.messages import Message, Part


class _Worded(Exception):
    """Made from the parts of a `Message`, so that the command can show its options as flags."""

    def __init__(self, *parts: Part) -> None:
        self.message = Message(*parts)
        super().__init__(self.message)


class CenstatError(_Worded):
    """The base of every error that censtat raises on purpose."""


class InputError(CenstatError, ValueError):
    """An argument, row or cell can't be used. The message names it and the cause."""


class NotTypeTwoError(InputError):
    """An experiment's runs didn't stop in the way that MMLP needs. `regress` takes them."""

    @property
    def cause(self) -> Message:
        """The message without its last part, which is the advice."""
        return Message(*self.message.parts[:-1])


class NewerFormatError(InputError):
    """A stored file was written by a later release, so it must not be taken for a damaged one."""


class NoEstimateError(CenstatError, ValueError):
    """The data are valid but don't determine an answer. The message says why."""


class ClusterError(CenstatError):
    """Work that was sent to an executor didn't come back. The message says how to go on."""


class CenstatWarning(_Worded, UserWarning):
    """The answer is usable, but doubtful in the way that the message says."""


def warn(*parts: Part) -> None:
    """Issue a `CenstatWarning` that points at the user's own line."""
    package = os.path.dirname(__file__) + os.sep
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(CenstatWarning(*parts), stacklevel=level)
