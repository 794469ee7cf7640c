"""Defines the settings of the live view."""

import re
from dataclasses import dataclass

from aoi_planner.core.errors import InputError
from aoi_planner.core.settings import Settings, setting


@dataclass(frozen=True)
class ViewSettings(Settings):
    """Says where the page is served, and what it may do."""

    address: str = setting(
        "127.0.0.1", "The address to listen on. On any but loopback, viewing needs the token"
    )
    port: int = setting(8080, "The port to listen on: 0 takes a free one", limits=(0, 65_535))
    control: bool = setting(False, "Let whoever has the token move devices and command the drones")
    tile_url: str = setting("", "Where the browser gets map tiles, with {z}, {x} and {y}")
    tile_attribution: str = setting("", "The credit that is shown for those tiles")

    @property
    def tile_source(self) -> str:
        """The tiles' server as a content security policy names it. It is empty without tiles."""
        pattern = r"(https?://)(\{s\}\.)?([A-Za-z0-9.-]+(?::\d+)?)/(?=.*\{z\})(?=.*\{x\})\S*"
        if found := re.fullmatch(pattern, self.tile_url):
            return f"{found[1]}{'*.' if found[2] else ''}{found[3]}"
        if self.tile_url:
            raise InputError("tile_url must be like https://tiles.example.org/{z}/{x}/{y}.png")
        return ""
