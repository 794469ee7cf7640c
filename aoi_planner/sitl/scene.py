"""Shows the server and the devices in Gazebo, and keeps the devices where the plan has them.

Vehicles cannot collide with the models. These are changed through the `gz service` command, because
Gazebo's Python bindings are a separate package that PX4's set-up does not install.
"""

import subprocess
from collections.abc import Iterator, Mapping
from urllib.parse import quote

from aoi_planner.core.geodesy import Position
from aoi_planner.sitl.world import WorldFrame, pose_text

_ORANGE, _GREEN = "1 0.6 0.1 1", "0.1 0.8 0.3 1"
_MODELS_PER_CALL = 100  # A request is one argument of a command, and those are limited in size.
_REPLY_TIMEOUT_MS = 3000


class NoAnswerError(Exception):
    """Gazebo has not confirmed a request. It may or may not have carried it out."""


def server_model(point: tuple[float, float, float]) -> str:
    """Return the SDF of a flat orange disc, on which a vehicle can stand."""
    return _cylinder("aoi_server", point, radius_m=2.0, height_m=0.02, colour=_ORANGE)


def model_name(device: str) -> str:
    """Return the name of a device's model, in characters that are safe in a request."""
    return f"device_{quote(device, safe='')}"


class Scene:
    """Creates, moves and removes the models of the devices in a running Gazebo."""

    def __init__(self, world: str, frame: WorldFrame) -> None:
        self._world = world
        self._frame = frame
        self._shown: dict[str, Position | None] = {}
        """The position of each model, or None until Gazebo has confirmed that it is there."""

    def show(self, devices: Mapping[str, Position]) -> None:
        """Make Gazebo show exactly these devices. After a `NoAnswerError`, call it again."""
        for name in sorted(self._shown.keys() - devices.keys()):
            self._shown[name] = None
            self._call("remove", "Entity", f'name: "{model_name(name)}" type: MODEL')
            del self._shown[name]
        for names in _batches([name for name in devices if self._shown.get(name) is None]):
            # After a request without an answer, a model may exist already, at an older position.
            may_exist = self._shown.keys() & names
            self._mark_unconfirmed(names)
            requests = (self._creation(name, devices[name]) for name in names)
            self._call("create_multiple", "EntityFactory_V", " ".join(requests))
            self._move({name: devices[name] for name in may_exist})
            self._shown |= {name: devices[name] for name in names}
        for names in _batches([name for name in devices if self._shown[name] != devices[name]]):
            self._mark_unconfirmed(names)
            self._move({name: devices[name] for name in names})
            self._shown |= {name: devices[name] for name in names}

    def _mark_unconfirmed(self, names: list[str]) -> None:
        """Note that these models must be sent again, unless Gazebo answers the next request."""
        for name in names:
            self._shown[name] = None

    def _creation(self, name: str, position: Position) -> str:
        """Return the part of a request that creates a device's model, which is a green mast."""
        point = self._frame.point(position)
        mast = _cylinder(model_name(name), point, radius_m=0.6, height_m=4.0, colour=_GREEN)
        return f"data {{ sdf: \"<sdf version='1.9'>{mast}</sdf>\" }}"

    def _move(self, devices: Mapping[str, Position]) -> None:
        poses = []
        for name, position in devices.items():
            x, y, z = self._frame.point(position)
            place = f"position {{ x: {x} y: {y} z: {z} }} orientation {{ w: 1 }}"
            poses.append(f'pose {{ name: "{model_name(name)}" {place} }}')
        if poses:
            self._call("set_pose_vector", "Pose_V", " ".join(poses))

    def _call(self, service: str, request_type: str, request: str) -> None:
        """Call a service of the world. Raise `NoAnswerError` unless Gazebo confirms it."""
        command = ["gz", "service", "-s", f"/world/{self._world}/{service}", "--req", request]
        command += ["--reqtype", f"gz.msgs.{request_type}", "--reptype", "gz.msgs.Boolean"]
        command += ["--timeout", str(_REPLY_TIMEOUT_MS)]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        if "data: true" not in result.stdout:
            raise NoAnswerError(f"{service}: {' '.join((result.stderr or result.stdout).split())}")


def _batches(names: list[str]) -> Iterator[list[str]]:
    for start in range(0, len(names), _MODELS_PER_CALL):
        yield names[start : start + _MODELS_PER_CALL]


def _cylinder(
    name: str, point: tuple[float, float, float], radius_m: float, height_m: float, colour: str
) -> str:
    """Return the SDF of a static cylinder that stands on `point` and has no collision shape."""
    return (
        f"<model name='{name}'><static>true</static><pose>{pose_text(point)}</pose>"
        f"<link name='link'><visual name='visual'><pose>0 0 {height_m / 2} 0 0 0</pose>"
        f"<geometry><cylinder><radius>{radius_m}</radius><length>{height_m}</length></cylinder>"
        f"</geometry><material><ambient>{colour}</ambient><diffuse>{colour}</diffuse></material>"
        "</visual></link></model>"
    )
