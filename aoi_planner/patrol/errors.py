"""The error for anything that a user handed us."""


class InputError(ValueError):
    """A file, setting or message cannot be used. The message is one line and names the cause."""
