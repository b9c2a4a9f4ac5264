"""The one exception that users are meant to see."""


class DtaflowError(Exception):
    """Something the user can put right. The message says what and how."""


class TransientError(DtaflowError):
    """A failure that may pass by itself, such as a file held open or a network share that dropped."""
