"""Writes the Gazebo world of a simulation: the ground, and each vehicle on its pad.

The vehicles are part of the world file, and PX4 only attaches to them. PX4 can also spawn its own
model, but it gives Gazebo one second for that and fails on a busy machine.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.model.ground import Ground
from aoi_planner.sitl.frame import WorldFrame
from aoi_planner.sitl.models import ground_model, halo, pad_top, pose_text
from aoi_planner.sitl.sdf import parse_sdf, read_sdf

PLAIN_WORLD = Path(__file__).with_name("plain_world.sdf")

# A world whose origin is this near the server is taken to be a model of the user's site.
_SAME_SITE_M = 5000.0
# A vehicle starts this far above the ground, because a model that starts inside the ground is
# thrown out of it.
_DROP_M = 0.3
_PLANE_MODEL = re.compile("(?i)ground.?plane")


class World:
    """Holds an editable copy of a world file. The file itself is never changed.

    The copy's origin is moved to the server, unless the world is already a model of this site.
    """

    def __init__(
        self, path: Path, server: Position, ground_z_m: float, surface: Ground | None = None
    ) -> None:
        self._root = read_sdf(path)
        world = self._root.find("world")
        if world is None or not world.get("name"):
            raise InputError(f"{path} holds no <world> with a name")
        self._world, self.name = world, world.attrib["name"]
        # The copy is written elsewhere, where paths relative to the original would lead nowhere.
        for uri in self._root.iter("uri"):
            target = path.parent / (uri.text or "").strip().removeprefix("file://")
            if uri.text and target.exists():
                uri.text = str(target.resolve())
        own_origin = self._own_origin(server)
        self._is_of_the_site = own_origin is not None
        self.frame = WorldFrame(own_origin or self._move_to(server), ground_z_m, surface)

    @property
    def has_window_settings(self) -> bool:
        """Whether it is a model of the site that says how Gazebo's window is to show it."""
        return self._is_of_the_site and self._world.find("gui/plugin") is not None

    def set_elevation(self, elevation_m: float) -> None:
        """Put the ground at the server this high above the sea, unless the world says how high."""
        place = _child(self._world, "spherical_coordinates")
        if not (self._is_of_the_site and place.findtext("elevation")):
            _set(place, elevation=f"{elevation_m - self.frame.ground_z_m:.2f}")

    def add_ground(self, folder: Path) -> None:
        """Put the frame's surface in the place of level ground, with its files in the folder.

        A model of the site keeps its own ground, unless that is a plane, which would hide valleys.
        """
        planes = [
            model
            for model in (*self._world.findall("model"), *self._world.findall("include"))
            if model.find("link/collision/geometry/plane") is not None
            or _PLANE_MODEL.search(model.findtext("uri", ""))
        ]
        if planes or not self._is_of_the_site:
            for plane in planes:
                self._world.remove(plane)
            self.add_model(ground_model(self.frame, folder))

    def add_systems(self, plugins: Iterable[Element]) -> None:
        """Add those of Gazebo's systems, such as physics and sensors, that the world lacks."""
        present = {plugin.get("name") for plugin in self._world.findall("plugin")}
        for plugin in plugins:
            if plugin.get("name") not in present:
                names = {key: plugin.attrib[key] for key in ("name", "filename")}
                SubElement(self._world, "plugin", names).extend(plugin)

    def set_speedup(self, speedup: float) -> None:
        """Make the physics aim for this many simulated seconds per real second."""
        if self._world.find("physics") is None:
            # PX4 reads its inertial sensors at 250 Hz.
            _set(SubElement(self._world, "physics", type="ode"), max_step_size="0.004")
        for physics in self._world.findall("physics"):
            _set(physics, real_time_factor=f"{speedup:g}")

    def add_vehicle(self, name: str, model: Path, pad: Position, halo_m: float) -> None:
        """Put the model from the folder `model` on the pad, under this name and within any halo."""
        include = SubElement(self._world, "include")
        _set(include, uri=str(model), name=name, pose=pose_text(pad_top(self.frame, pad), _DROP_M))
        if halo_m:
            ball = parse_sdf(halo(halo_m))
            ball.attrib |= {"element_id": "base_link", "action": "add"}
            self._root.set("xmlns:experimental", "http://sdformat.org/schemas/experimental")
            SubElement(include, "experimental:params").append(ball)

    def add_model(self, sdf: str) -> None:
        """Add a model that is given as SDF text."""
        self._world.append(parse_sdf(sdf))

    def write(self, path: Path) -> None:
        path.write_bytes(tostring(self._root, "utf-8"))

    def _own_origin(self, server: Position) -> Position | None:
        """Return the world's origin if it is a model of this very site, with y to the north."""
        found = {tag.tag: tag.text or "" for tag in self._world.findall("spherical_coordinates/*")}
        try:
            origin = Position(float(found["latitude_deg"]), float(found["longitude_deg"]))
            heading_deg = float(found.get("heading_deg", 0))
        except (KeyError, ValueError, InputError):
            return None
        is_enu = found.get("world_frame_orientation", "ENU").strip() == "ENU" and not heading_deg
        return origin if is_enu and origin.distance_m(server) <= _SAME_SITE_M else None

    def _move_to(self, server: Position) -> Position:
        _set(
            _child(self._world, "spherical_coordinates"),
            surface_model="EARTH_WGS84",
            world_frame_orientation="ENU",
            latitude_deg=repr(server.lat),
            longitude_deg=repr(server.lon),
            heading_deg="0",
        )
        return server


def _child(parent: Element, tag: str) -> Element:
    found = parent.find(tag)
    return SubElement(parent, tag) if found is None else found


def _set(parent: Element, **texts: str) -> None:
    for tag, text in texts.items():
        _child(parent, tag).text = text
