"""Reads the times and the time zone of a report, and divides its period into local days.

All arithmetic is on seconds in UTC. The time zone only says where a day begins and how a time is
written, so a day on which summer time begins or ends simply has 23 or 25 hours.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

from aoi_planner.core.durations import seconds_in
from aoi_planner.core.errors import InputError

FORMS = "a date such as 2027-03-28, a time such as 2027-03-28T14:30, or a time ago such as 7d"
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def time_zone(name: str | None) -> tzinfo:
    """Return the zone with this IANA name. Without one, return this computer's, or else UTC."""
    if name is None:
        linked = str(Path("/etc/localtime").resolve()).partition("zoneinfo/")[2]
        with suppress(InputError):
            return time_zone(os.environ.get("TZ", linked).lstrip(":"))
        return timezone.utc
    if name.upper() in ("UTC", "ETC/UTC"):
        return timezone.utc
    try:
        return ZoneInfo(name)
    except (KeyError, OSError, ValueError):
        raise InputError(
            f"{name!r} is not a time zone of this computer's tzdata, such as Europe/Zurich or UTC"
        ) from None


def parse_moment_s(text: str, zone: tzinfo, now_s: float, is_an_end: bool) -> float:
    """Return the moment that a text names. A date that is an end includes its whole day."""
    text = text.strip()
    try:
        if _DATE.fullmatch(text):
            return midnight_s(date.fromisoformat(text) + timedelta(days=is_an_end), zone)
        if text == "now":
            return now_s
        # 08:00:00 is more likely meant as a time of day than as eight hours ago.
        if ":" not in text and (ago_s := seconds_in(text)) is not None:
            return max(0.0, now_s - ago_s)
        if _DATE.match(text):
            moment = datetime.fromisoformat(re.sub("[Zz]$", "+00:00", text))
            return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
    except (OverflowError, ValueError):
        pass
    raise InputError(f"{text[:60]!r} is not {FORMS}")


def midnight_s(day: date, zone: tzinfo) -> float:
    """Return when a local day begins."""
    return datetime.combine(day, time(), zone).timestamp()


def iso_text(time_s: float, zone: tzinfo = timezone.utc) -> str:
    """Return a moment in ISO 8601, to the second and with its offset from UTC."""
    return datetime.fromtimestamp(round(time_s), zone).isoformat()


@dataclass(frozen=True)
class Period:
    """Holds the time that a report covers, and the zone in which it is told."""

    from_s: float
    to_s: float
    zone: tzinfo

    @property
    def length_s(self) -> float:
        return self.to_s - self.from_s

    def local(self, time_s: float) -> datetime:
        """Return a moment as the zone's clocks show it, to the second."""
        return datetime.fromtimestamp(round(time_s), self.zone)

    def text(self, time_s: float) -> str:
        """Return a moment for a reader. The zone's abbreviation tells a repeated hour apart."""
        return f"{self.local(time_s):%Y-%m-%d %H:%M:%S %Z}"

    def short_text(self, time_s: float) -> str:
        """Return a moment for a table, with the zone's abbreviation only in a repeated hour."""
        local = self.local(time_s)
        is_repeated = local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset()
        return self.text(time_s) if is_repeated else f"{local:%Y-%m-%d %H:%M:%S}"

    def days(self) -> Iterator[tuple[date, float, float]]:
        """Yield each local day of the period, with the times at which its part begins and ends."""
        day, began_s = datetime.fromtimestamp(self.from_s, self.zone).date(), self.from_s
        while began_s < self.to_s:
            ended_s = min(self.to_s, midnight_s(day + timedelta(days=1), self.zone))
            yield day, began_s, ended_s
            day, began_s = day + timedelta(days=1), ended_s
