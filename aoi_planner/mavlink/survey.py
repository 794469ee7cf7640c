"""Reading the vehicle's limits, and keeping them up to date."""

import math
from dataclasses import replace

from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.fence_items import zones_of
from aoi_planner.mavlink.limits import PARAMETERS, Limits
from aoi_planner.mavlink.line import Line
from aoi_planner.mavlink.transfer import FENCE, Download, Outcome
from aoi_planner.mavlink.wire import Message, fence_id, mav
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.zones import Zone

_PATIENCE = 2.0  # Reply timeouts. A vehicle that tells nothing still gets its mission.
_ASKS = 8
_REFRESH_S = 10.0
_BY_NAME = -1


class Survey:
    def __init__(self, channel: Channel, line: Line) -> None:
        self.limits = Limits()
        self._channel = channel
        self._line = line
        self._patience_s = _PATIENCE * channel.settings.reply_timeout_s
        self._began_s = self._ask_s = math.nan
        self._fence_id = self._reading_id = 0
        self._read_id: int | None = None  # That of the fence in `limits`.
        self._download: Download | None = None
        self._download_s = -math.inf
        self._fence_fault = ""
        self._has_ids = False  # Without them, only reading the fence again shows a change.

    def is_done(self, now_s: float) -> bool:
        """A fence that the vehicle says it has is always waited for."""
        waited = now_s - self._began_s > self._patience_s
        fence = self._read_id == self._fence_id or (waited and not self._fence_id)
        return fence and not self._download and (waited or not self._unanswered)

    def gaps(self, now_s: float) -> list[str]:
        """What could not be checked."""
        gaps = [self._fence_fault] if self._fence_fault else []
        if self._unanswered and now_s - self._began_s > self._patience_s:
            gaps.append(f"the vehicle has not told {', '.join(self._unanswered)}")
        return gaps

    def assume(self, zones: tuple[Zone, ...], fence_id: int) -> None:
        """We have written this fence ourselves."""
        self.limits = replace(self.limits, zones=zones)
        self._read_id = self._fence_id = fence_id

    def receive(self, message: Message) -> None:
        kind = message.get_type()
        if kind == "PARAM_VALUE" and message.param_id in PARAMETERS:
            if math.isfinite(message.param_value):
                told = {**self.limits.parameters, message.param_id: message.param_value}
                self.limits = replace(self.limits, parameters=told)
        elif kind == "MISSION_CURRENT":
            self._has_ids = message.total != 0
            if fence_id(message) != self._fence_id:
                self._fence_id, self._download_s = fence_id(message), -math.inf

    def tick(self, now_s: float) -> None:
        if math.isnan(self._began_s):
            self._began_s = self._ask_s = now_s
        if now_s >= self._ask_s:
            pressing = self._unanswered if now_s - self._began_s < self._patience_s else []
            self._ask_s = now_s + (self._patience_s / _ASKS if pressing else _REFRESH_S)
            for name in pressing or PARAMETERS:
                read = mav.MAVLink_param_request_read_message
                self._channel.send(read(*self._channel.target, name.encode(), _BY_NAME))
        if self._download:
            self._collect(self._download)
        elif (self._read_id != self._fence_id or not self._has_ids) and self._line.is_free(now_s):
            if now_s - self._download_s > _REFRESH_S * (1 if self._fence_id else 3):
                self._download = Download(self._channel, now_s, FENCE, bool(self._fence_id))
                self._reading_id, self._download_s = self._fence_id, now_s
                self._line.take(self._download)

    @property
    def _unanswered(self) -> list[str]:
        return [name for name in PARAMETERS if name not in self.limits.parameters]

    def _collect(self, download: Download) -> None:
        if download.result is None:
            return
        self._download = None
        self._fence_fault = f"the vehicle's fence is not checked: {download.result.reason}"
        if download.result.outcome is Outcome.DONE:
            self._read_id = download.result.mission_id or self._reading_id
            self._fence_id, self._fence_fault = self._fence_id or self._read_id, ""
            try:
                self.limits = replace(self.limits, zones=tuple(zones_of(download.items)))
            except InputError as error:
                self._fence_fault = f"the vehicle's fence is not checked: {error}"
