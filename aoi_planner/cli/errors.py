"""Defines the error of a command that has failed although its input was good."""


class RunError(RuntimeError):
    """The vehicle or another process did not do what was asked. The message says why."""
