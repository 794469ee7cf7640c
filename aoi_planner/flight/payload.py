"""Defines what the flight logic tells the user's payload, which moves the data."""

from collections.abc import Callable
from typing import NamedTuple

from aoi_planner.model.ages import Visit


class Payload(NamedTuple):
    """Holds the callbacks for confirmed exchanges. Each gets a time and the id of a stop."""

    on_begin: Callable[[Visit], None]
    """It is called when the vehicle has come into range."""
    on_miss: Callable[[Visit], None]
    """It is called when an exchange has ended without success."""


NO_PAYLOAD = Payload(lambda _: None, lambda _: None)
