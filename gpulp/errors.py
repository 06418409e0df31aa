"""What gpulp raises and warns."""


class InputError(ValueError):
    """Bad input. A ValueError whose message names the argument and index, or the file and line."""


class InputWarning(UserWarning):
    """A file was read in a way that its writer may not have meant."""


class BackendUnavailable(RuntimeError):
    """The back end that was asked for cannot run here. The message says what is missing."""


class BackendWarning(UserWarning):
    """A GPU is present but failed, and the CPU does the work."""


class DeviceError(BackendUnavailable):
    """A GPU failed or ran out of memory."""


class TooLarge(InputError, MemoryError):
    """The problem's tableau does not fit in memory."""
