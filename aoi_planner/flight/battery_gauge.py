"""Reads the vehicle's batteries, and estimates when the worst of them is down to the reserve.

Each battery sends its own BATTERY_STATUS, under any id. We go by its time remaining, or else by a
straight line fitted to its recent percentages. As on PX4, the worst battery counts.

PX4 works the time remaining out from an average of the current, which begins at an assumed value
and takes minutes of flight to find the true one. So that time counts only once it has settled.
"""

import math
from collections import deque
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.telemetry import Telemetry

# The drain is not measured for this long after arming, because a battery sags at the takeoff. In
# PX4 SITL its level falls for half a minute, and then only wavers.
_SETTLING_S = 40.0
_NOISE_PCT = 2.0  # A fall of no more than this is taken for noise, and not for a drain.
_WATCHED_S = 40.0  # The reports must span this long before the drain is estimated from them.
_REMEMBERED_S = 240.0  # Reports that are older than this are dropped.
_SMOOTHED_S = 8.0  # The present level is the median of the reports of this long.
_SILENT_S = 15.0  # A battery that has sent nothing for this long counts as silent.
_LEAST_ERROR = 0.1  # An estimate is taken to be off by this share, plus the rounding of the levels.
# The time remaining has settled once the time that it gives for one per cent has changed by no more
# than this share within this long. With PX4's filter of 50 s, it is then right within about 6%.
_STEADY, _STEADY_S = 0.05, 30.0
_SURELY_SETTLED_S = 250.0
_SAME_BATTERY_PCT = 8.0  # A level that is farther from that of the landing is another battery's.
_NO_VOLTAGE = 65_535  # The value of an entry of `voltages` that stands for no cell.


class Estimate(Enum):
    """Chooses among the times that a battery's reports allow, given how inexact they are."""

    SHORTEST = auto()
    LIKELY = auto()
    LONGEST = auto()

    def of(self, likely_s: float, error: float) -> float:
        """Return this estimate of a time that may be off by the share `error`."""
        if self is Estimate.SHORTEST:
            return likely_s / (1 + error)
        return likely_s * (1 + error) if self is Estimate.LONGEST else likely_s


@dataclass(frozen=True)
class BatteryReport:
    """Holds one report of one battery. A value that it does not tell is NaN."""

    id: int
    time_s: float
    level_pct: float
    voltage_v: float
    current_a: float
    """The current that it gives."""

    @classmethod
    def of(cls, message: Message, time_s: float) -> "BatteryReport":
        """Return what a BATTERY_STATUS says, which came at this time on the vehicle's clock."""
        cells_mv = [value for value in message.voltages if value != _NO_VOLTAGE]
        cells_mv += getattr(message, "voltages_ext", ())
        level_pct, current = message.battery_remaining, message.current_battery
        return cls(
            message.id,
            time_s,
            float(level_pct) if 0 <= level_pct <= 100 else math.nan,
            sum(cells_mv) / 1e3 or math.nan,
            math.nan if current == -1 else current / 100,
        )


class _Battery:
    """Holds the reports of one battery in this flight, and what they let us estimate."""

    def __init__(self, latest: BatteryReport) -> None:
        self.latest = latest
        self.seconds_per_pct: float | None = None
        """How long one per cent lasts in flight. It is kept until the battery is changed."""
        self._flown_at_pct = math.nan
        """The level at which it has last flown."""
        self.forget_the_flight()

    def forget_the_flight(self) -> None:
        self.reserve_at_s = math.inf
        """When only the reserve will be left, on the vehicle's clock."""
        self.error = 0.0
        """The share by which the time until then may be wrong."""
        self.is_measured = False
        """Whether it has been watched long enough to tell its drain, or that it has none."""
        self._levels: deque[tuple[float, float]] = deque(maxlen=1000)  # Times and percentages.
        self._rates: deque[tuple[float, float]] = deque()  # Times and reported seconds a per cent.
        self._has_settled = False

    def estimate(self, remaining_s: float, reserve_pct: float, flown_s: float) -> None:
        """Add the latest level, and estimate anew. `flown_s` is 0 on the ground."""
        now_s, levels = self.latest.time_s, self._levels
        settled_s = now_s - flown_s + _SETTLING_S
        while levels and levels[0][0] < now_s - _REMEMBERED_S:
            levels.popleft()
        levels.append((now_s, self.latest.level_pct))
        times_s, levels_pct = np.array(levels).T
        level_pct = float(np.median(levels_pct[times_s >= now_s - _SMOOTHED_S]))
        usable_pct, is_settled = level_pct - reserve_pct, times_s >= settled_s
        if flown_s:
            self._flown_at_pct = level_pct
        elif abs(level_pct - self._flown_at_pct) > _SAME_BATTERY_PCT:
            self.seconds_per_pct = None
        if usable_pct <= 0:
            self.reserve_at_s, self.error, self.is_measured = now_s, 0.0, True
        elif remaining_s > 0 and self._is_settled(remaining_s / level_pct, flown_s):
            self.seconds_per_pct = remaining_s / level_pct
            self.reserve_at_s = now_s + usable_pct * self.seconds_per_pct
            self.error, self.is_measured = _LEAST_ERROR, True
        elif is_settled.sum() >= 3 and now_s - times_s[is_settled][0] >= _WATCHED_S:
            self._fit(times_s[is_settled] - now_s, levels_pct[is_settled], reserve_pct)

    def _is_settled(self, seconds_per_pct: float, flown_s: float) -> bool:
        """Take what the latest time remaining gives, and return whether that counts by now."""
        now_s, rates = self.latest.time_s, self._rates
        rates.append((now_s, seconds_per_pct))
        while len(rates) > 1 and rates[1][0] <= now_s - _STEADY_S:
            rates.popleft()
        is_steady = abs(seconds_per_pct / rates[0][1] - 1) <= _STEADY
        is_watched = now_s - rates[0][0] >= _STEADY_S
        self._has_settled |= (is_steady and is_watched) or flown_s > _SURELY_SETTLED_S
        return self._has_settled

    def _fit(self, times_s: np.ndarray, levels_pct: np.ndarray, reserve_pct: float) -> None:
        slope, now_pct = map(float, np.polyfit(times_s, levels_pct, 1))
        drained_pct, self.is_measured = slope * float(times_s[0]), True
        if drained_pct > _NOISE_PCT:
            self.seconds_per_pct = -1 / slope
            self.reserve_at_s = self.latest.time_s + (now_pct - reserve_pct) / -slope
            self.error = _LEAST_ERROR + 1 / drained_pct
        else:
            self.seconds_per_pct, self.reserve_at_s = None, math.inf


class BatteryGauge:
    """Holds what the batteries have reported. A negative `reserve_pct` switches estimates off."""

    def __init__(self, telemetry: Telemetry, reserve_pct: float) -> None:
        self.reserve_pct = reserve_pct
        self._telemetry = telemetry
        self._batteries: dict[int, _Battery] = {}

    def receive(self, message: Message) -> None:
        """Record a BATTERY_STATUS. While disarmed, forget the levels of the last flight."""
        telemetry = self._telemetry
        if message.get_type() == "BATTERY_STATUS":
            report = BatteryReport.of(message, telemetry.time_s)
            battery = self._batteries.setdefault(report.id, _Battery(report))
            battery.latest = report
            if self.reserve_pct >= 0 and not math.isnan(report.level_pct):
                battery.estimate(message.time_remaining, self.reserve_pct, telemetry.flown_s)
        if not telemetry.armed:
            for battery in self._batteries.values():
                battery.forget_the_flight()

    @property
    def worst(self) -> BatteryReport | None:
        """The latest report of the emptiest battery, or None if all are silent."""
        reports = [battery.latest for battery in self._heard]
        measured = [report for report in reports if not math.isnan(report.level_pct)]
        return min(measured or reports, key=lambda report: report.level_pct, default=None)

    @property
    def tells_the_level(self) -> bool:
        """Whether there is a level to go by, or an estimate from before the reports stopped."""
        worst = self.worst
        return bool(worst and not math.isnan(worst.level_pct)) or self.left_s() < math.inf

    @property
    def is_measuring(self) -> bool:
        """Whether a battery that is no longer full has yet to be watched for long enough.

        A silent one counts too, because its reports are missed whenever the link is cut.
        """
        return self.reserve_pct >= 0 and any(
            battery.latest.level_pct < 100 - _NOISE_PCT and not battery.is_measured
            for battery in self._batteries.values()
        )

    def left_s(self, estimate: Estimate = Estimate.LIKELY) -> float:
        """Return the time until only the reserve is left, or infinity without a report to go by."""
        now_s, batteries = self._telemetry.time_s, self._batteries.values()
        times_s = (
            estimate.of(battery.reserve_at_s - now_s, battery.error) for battery in batteries
        )
        return min(times_s, default=math.inf)

    def next_flight_s(self) -> float | None:
        """Return how long the present charge lasts, if this very battery has shown its drain."""
        times_s = [
            (battery.latest.level_pct - self.reserve_pct) * battery.seconds_per_pct
            for battery in self._heard
            if battery.seconds_per_pct and not math.isnan(battery.latest.level_pct)
        ]
        return min(times_s, default=None)

    @property
    def _heard(self) -> list[_Battery]:
        since_s = self._telemetry.time_s - _SILENT_S
        return [battery for battery in self._batteries.values() if battery.latest.time_s > since_s]
