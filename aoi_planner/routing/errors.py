"""Defines the error that `solve` raises when it can give no route."""


class RoutingError(ValueError):
    """The input cannot be solved as asked. The message names the cause."""
