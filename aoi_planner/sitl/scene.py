"""Shows the latest plan in a running Gazebo: its devices, its routes and its zones.

Vehicles cannot collide with the models. These are changed through the `gz service` command, because
Gazebo's Python bindings are a separate package that PX4's set-up does not install.
"""

import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path
from urllib.parse import quote

from aoi_planner.core.geodesy import Position
from aoi_planner.model.plan import Plan
from aoi_planner.sitl.drawing import drawing_of
from aoi_planner.sitl.frame import WorldFrame
from aoi_planner.sitl.models import drawing_model, mast_model

FRAME_FILE = "frame.npz"
_MODELS_PER_CALL = 100  # A request is one argument of a command, and those are limited in size.
_REPLY_TIMEOUT_MS = 3000
_FROM_BEHIND = "follow_offset { x: -3 y: -1.5 z: 1 } follow_pgain: 1 track_pgain: 1"


class NoAnswerError(Exception):
    """Gazebo has not confirmed a request. It may or may not have carried it out."""


def model_name(device: str) -> str:
    """Return the name of a device's model, in characters that are safe in a request."""
    return f"device_{quote(device, safe='')}"


class Scene:
    """Creates, moves and removes the models of a plan in a running Gazebo."""

    def __init__(self, world: str, folder: Path, visible_size_m: float) -> None:
        """The `folder` has the world's frame, and gets the meshes of the drawings."""
        self._world, self._folder, self._visible_size_m = world, folder, visible_size_m
        self._frame = WorldFrame.load(folder / FRAME_FILE)
        self._drawn_id: str | None = None
        self._drawings: list[str] = []
        """The names of the drawings that Gazebo may have, of which the last is the newest."""
        self._count = 0
        self._shown: dict[str, Position | None] = {}
        """The position of each model, or None until Gazebo has confirmed that it is there."""

    def show(self, plan: Plan) -> None:
        """Make Gazebo show exactly this plan. After a `NoAnswerError`, call it again."""
        self._show_devices(plan.device_positions)
        if plan.id != self._drawn_id:
            self._draw(plan)
        while self._drawings[1:]:
            self._call("remove", "Entity", f'name: "{self._drawings[0]}" type: MODEL')
            for path in self._folder.glob(f"{self._drawings.pop(0)}_*.obj"):
                path.unlink()

    def _draw(self, plan: Plan) -> None:
        """Add a model with the routes and the zones. Gazebo keeps a mesh by its file's name."""
        self._count += 1
        name, parts = f"aoi_plan_{self._count}", []
        for number, part in enumerate(drawing_of(plan, self._frame, self._visible_size_m)):
            part.mesh.write(path := self._folder / f"{name}_{number}.obj")
            parts.append((path, part.colour, part.transparency))
        self._drawings.append(name)
        self._call("create_multiple", "EntityFactory_V", _creation(drawing_model(name, parts)))
        self._drawn_id = plan.id

    def _show_devices(self, devices: Mapping[str, Position]) -> None:
        for name in sorted(self._shown.keys() - devices.keys()):
            self._shown[name] = None
            self._call("remove", "Entity", f'name: "{model_name(name)}" type: MODEL')
            del self._shown[name]
        for names in _batches([name for name in devices if self._shown.get(name) is None]):
            # After a request without an answer, a model may exist already, at an older position.
            may_exist = self._shown.keys() & names
            self._mark_unconfirmed(names)
            requests = (_creation(self._mast(name, devices[name])) for name in names)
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

    def _mast(self, name: str, position: Position) -> str:
        return mast_model(model_name(name), self._frame.point(position), self._visible_size_m)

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


def follow(model: str) -> bool:
    """Return whether Gazebo's window follows the model, and else ask it to.

    A window that is still loading the world forgets the request, so call this until it is True.
    """
    question = ["gz", "topic", "--echo", "--duration", "0.3", "--topic", "/gui/currently_tracked"]
    answer = subprocess.run(question, capture_output=True, text=True, check=False).stdout
    if f'"{model}"' in answer:
        return True
    request = f'track_mode: FOLLOW follow_target {{ name: "{model}" }} {_FROM_BEHIND}'
    command = ["gz", "topic", "--topic", "/gui/track", "--msgtype", "gz.msgs.CameraTrack"]
    subprocess.run([*command, "--pub", request], capture_output=True, check=False)
    return False


def _batches(names: list[str]) -> Iterator[list[str]]:
    for start in range(0, len(names), _MODELS_PER_CALL):
        yield names[start : start + _MODELS_PER_CALL]


def _creation(model: str) -> str:
    """Return the part of a request that creates a model from its SDF."""
    return f"data {{ sdf: \"<sdf version='1.9'>{model}</sdf>\" }}"
