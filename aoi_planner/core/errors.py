"""Defines the error for anything that a user has handed us and that cannot be used."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A file, setting or message cannot be used. The message is one line and names the cause."""


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Put the file, row or entry at fault in front of any `InputError` that the block raises."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
