"""Keeps the planner's measured ages for the page: those of each device, and the MAI over time."""

import math
import time

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import Float64

from aoi_planner.nodes.diagnostics import OK
from aoi_planner.nodes.inbox import Inbox
from aoi_planner.nodes.live.health import SILENCE_S
from aoi_planner.nodes.qos import LATEST
from aoi_planner.web.metrics import DeviceFigures

_MOST_SAMPLES = 900  # Beyond this, the history is thinned out to half.

Sample = tuple[float, float | None, float | None]
"""A time, and the measured and the predicted MAI then."""


class Ages:
    """Reads `age/devices` and `age/max`."""

    def __init__(self, node: Node) -> None:
        self.devices: dict[str, tuple[float | None, float | None, str]] = {}
        """The present age of each device, its latest peak, and what is wrong with it."""
        self.figures: tuple[DeviceFigures, ...] = ()
        """All values of each device, for the metrics."""
        self.measured_s: float | None = None
        self.history: list[Sample] = []
        self._devices = Inbox(node, DiagnosticArray, "age/devices", LATEST)
        self._max = Inbox(node, Float64, "age/max", LATEST)
        self._devices_s = self._max_s = self._sampled_s = -math.inf
        self._step_s = 1.0

    def update(self, predicted_s: float | None, now_s: float) -> None:
        """Read what has come in, forget what has stopped coming, and add to the history."""
        for message in self._devices.take():
            self.devices, self._devices_s, figures = {}, now_s, []
            for status in message.status:
                values = {pair.key: pair.value for pair in status.values}
                ages_s = _seconds(values.get("waiting_age_s")), _seconds(values.get("peak_age_s"))
                self.devices[status.name] = *ages_s, "" if status.level == OK else status.message
                figures.append(DeviceFigures(status.name, values))
            self.figures = tuple(figures)
        for message in self._max.take():
            self.measured_s, self._max_s = _seconds(message.data), now_s
        if now_s - self._devices_s > SILENCE_S:
            self.devices, self.figures = {}, ()
        if now_s - self._max_s > SILENCE_S:
            self.measured_s = None
        if now_s - self._sampled_s >= 0.9 * self._step_s and (predicted_s or self.history):
            self._sampled_s = now_s
            self.history.append((round(time.time(), 1), self.measured_s, _seconds(predicted_s)))
        if len(self.history) > _MOST_SAMPLES:
            pairs = zip(self.history[::2], self.history[1::2], strict=False)
            self.history = [max(pair, key=lambda sample: sample[1] or 0.0) for pair in pairs]
            self._step_s *= 2


def _seconds(value: str | float | None) -> float | None:
    try:
        return None if value is None or not math.isfinite(float(value)) else round(float(value), 1)
    except ValueError:
        return None
