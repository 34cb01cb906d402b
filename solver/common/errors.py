"""The errors that the product raises on purpose."""


class PeakshareError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(PeakshareError):
    """Bad input. The message names the cause and the cure; `field` names the key, if one."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class InfeasibleError(PeakshareError):
    """Nothing can meet the target. The message gives the reason, and what would."""


class InstallationError(PeakshareError):
    """A part of the product is missing or out of date. The message names the cure."""


class CancelledError(PeakshareError):
    """The caller's cancel check asked for the work to stop."""
