"""Gives the patrol's state in the text format of Prometheus, for `/metrics`.

The values come from the board, so they are those that the page shows. A figure that is no longer
being reported is left out. An age that is not known is infinite, so that an alert on it fires.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from aoi_planner.core.optional import how_to_install, optional_module
from aoi_planner.model.overdue import Freshness
from aoi_planner.model.vehicle_state import VehicleState

MISSING = "the metrics need prometheus_client: " + how_to_install("prometheus-client")
CONTENT_TYPE = "text/plain; version=0.0.4"
_STATES = [*(state.value for state in VehicleState), "lost"]


class DeviceFigures(NamedTuple):
    """Holds what the planner has published about one device."""

    name: str
    values: Mapping[str, str]
    """The values of its status in `age/devices`."""

    def number(self, key: str) -> float | None:
        try:
            return float(self.values[key])
        except (KeyError, ValueError):
            return None


class VehicleFigures(NamedTuple):
    """Holds what is known about one drone. A drone whose bridge is not heard is `lost`."""

    name: str
    state: str
    battery_pct: float | None


class Figures(NamedTuple):
    """Holds all that the metrics are made from."""

    has_a_planner: bool = False
    devices: tuple[DeviceFigures, ...] = ()
    vehicles: tuple[VehicleFigures, ...] = ()


_OF_A_DEVICE = (
    ("age_limit_s", "aoi_device_age_limit_seconds", "The device's age limit, if it has one."),
    ("overdue_s", "aoi_device_overdue_age_seconds", "The age beyond which its data is overdue."),
    ("predicted_age_s", "aoi_device_predicted_age_seconds", "Its worst age by the plan."),
    ("peak_age_s", "aoi_device_peak_age_seconds", "Its worst age in the last cycle's deliveries."),
    ("visits", "aoi_device_visits_total", "How often its data has been collected."),
    ("misses", "aoi_device_misses_total", "How often an exchange with it has failed."),
)


class _Collector(NamedTuple):
    figures: Figures
    core: Any

    def collect(self) -> Iterator[Any]:
        gauge = self.core.GaugeMetricFamily
        yield gauge("aoi_planner_up", "Whether the planner reports.", self.figures.has_a_planner)
        yield from self._of_the_devices()
        states = gauge("aoi_vehicle_state", "1 for the drone's state.", labels=["vehicle", "state"])
        levels = gauge("aoi_vehicle_battery_ratio", "Its emptiest battery.", labels=["vehicle"])
        for name, state, battery_pct in self.figures.vehicles:
            for known in _STATES:
                states.add_metric([name, known], known == state)
            if battery_pct is not None:
                levels.add_metric([name], battery_pct / 100)
        yield from (states, levels)

    def _of_the_devices(self) -> Iterator[Any]:
        gauge, devices = self.core.GaugeMetricFamily, self.figures.devices
        text = "The age of the device's oldest data that the server lacks, or +Inf if unknown."
        ages = gauge("aoi_device_age_seconds", text, labels=["device"])
        text = "1 for how the device's age stands."
        verdicts = gauge("aoi_device_freshness", text, labels=["device", "freshness"])
        for device in devices:
            age_s = device.number("waiting_age_s")
            ages.add_metric([device.name], math.inf if age_s is None else age_s)
            for freshness in Freshness:
                is_it = device.values.get("freshness") == freshness.value
                verdicts.add_metric([device.name, freshness.value], is_it)
        yield from (ages, verdicts)
        for key, name, text in _OF_A_DEVICE:
            kind = self.core.CounterMetricFamily if name.endswith("_total") else gauge
            family = kind(name, text, labels=["device"])
            for device in devices:
                if (value := device.number(key)) is not None:
                    family.add_metric([device.name], value)
            yield family


def dump_metrics(figures: Figures) -> bytes | None:
    """Return the text for a scrape, or None if `prometheus_client` is not installed."""
    if (client := optional_module("prometheus_client")) is None:
        return None
    return bytes(
        client.generate_latest(_Collector(figures, optional_module("prometheus_client.core")))
    )
