"""The error of a command whose input was good."""


class RunError(RuntimeError):
    """The vehicle or another process did not do what was asked. The message says why."""
