"""The exceptions that reach users."""


class HsidError(Exception):
    """Bad input or a failed write. The message names the cause and the remedy."""


class TooLittleData(HsidError):
    """Too few valid pixels or bands. For one tile of a scene, that is not a failure."""


class Cancelled(HsidError):
    """The user stopped the run."""

    def __init__(self, message: str = "Cancelled. No output was written.") -> None:
        super().__init__(message)


class HsidWarning(UserWarning):
    """A reason to doubt a result, raised by the Python API."""
