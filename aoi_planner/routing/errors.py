"""Why `solve` gave no route."""


class RoutingError(ValueError):
    """The input cannot be solved as asked. The message names the cause."""
