"""Errors that a user can act on. Each carries the exit status that a command ends with."""


class DphotError(Exception):
    """A failure whose message says what is wrong, where, and what to do."""

    exit_status = 2


class InputError(DphotError, ValueError):
    """A file, an array or an option cannot be used."""


class RefusedError(DphotError):
    """A site will not take part in the study."""

    exit_status = 3


class UnreachableError(DphotError):
    """A site is down, hung or cut off."""

    exit_status = 4


class StudyWarning(UserWarning):
    """The study runs, but its result is weaker than it may look."""
