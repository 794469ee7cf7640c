"""Reads the operator's list of zones that are not to be obeyed."""

from dataclasses import replace

from aoi_planner.model.zones import Caveat, Zone


def _plain(name: str) -> str:
    """Return a name as it is compared. Commas part the list, so those in a name do not count."""
    return " ".join(name.replace(",", "").casefold().split())


class Ignored:
    """Holds the caveats and the names in `ignore_zones`, and notes which have matched."""

    def __init__(self, text: str) -> None:
        entries = text.splitlines() if "\n" in text else text.split(",")
        self._entries = {_plain(entry) for entry in entries} - {""}
        self._matched = {caveat.value for caveat in Caveat}

    @property
    def unmatched(self) -> list[str]:
        """The entries that are neither a caveat nor the name of a zone that has been seen."""
        return sorted(self._entries - self._matched)

    def has_name(self, name: str) -> bool:
        """Return whether the zone of this name is ignored."""
        self._matched.add(_plain(name))
        return _plain(name) in self._entries

    def marked(self, zone: Zone) -> Zone:
        """Return the zone, marked if it is ignored."""
        if not self._entries:
            return zone
        is_named = self.has_name(
            zone.name.removeprefix("a hole in ") if zone.inclusion else zone.name
        )
        if is_named or any(caveat.value in self._entries for caveat in zone.caveats):
            return replace(zone, is_ignored=True)
        return zone
