"""Saves and loads the state file, with which the planner continues after a restart.

Devices are offline most of the time, so their positions cannot simply be heard again. The file
keeps them together with the last plan, the settings that were changed while the planner ran, and a
fleet's slots, as `state.schema.json` describes. A file that cannot be used is renamed and not
overwritten, so that its content is not lost.
"""

import json
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.formats.documents.plan_document import parse_plan, plan_document
from aoi_planner.formats.documents.versioned_json import Json, header, parse
from aoi_planner.formats.files import make_folder, read_text, unused_path_beside, write_atomically
from aoi_planner.planning.fleet.slot_keeper import FleetSlots
from aoi_planner.planning.replanning.device_settings import NAMES, OwnValue, checked_value
from aoi_planner.planning.replanning.live_settings import HEIGHT_SETTINGS, Change
from aoi_planner.planning.replanning.registry import SAME_SITE_M, PlannerState
from aoi_planner.planning.settings import PlanSettings, vehicle_names

_LEFT_OUT_IF_EMPTY = ("changed_settings", "slots", "aloft", "device_settings")


def save_state(path: Path, state: PlannerState) -> None:
    """Replace the state file atomically, and create its folder if that is missing."""
    make_folder(path.parent)
    document = {**header("state"), **asdict(replace(state, plan=None))}
    document["plan"] = plan_document(state.plan) if state.plan else None
    document["device_settings"] = {
        device: {name: own._asdict() for name, own in values.items()}
        for device, values in state.device_settings.items()
    }
    if state.slots:
        document["slots"]["pads"] = [
            {"vehicle": name, **asdict(pad)} for name, pad in state.slots.pads
        ]
    document = {
        key: value for key, value in document.items() if value or key not in _LEFT_OUT_IF_EMPTY
    }
    write_atomically(path, json.dumps(document, indent=1))


def load_state(path: Path, server: Position) -> tuple[PlannerState | None, str | None]:
    """Return the saved state of this server's site, and a report if the file was set aside.

    The state is None if there is no file, or if it is unreadable, invalid or from another site.
    Such a file is renamed. Raise `InputError` if the path is not a regular file or cannot be
    renamed.
    """
    try:
        if not path.exists():
            return None, None
        if not path.is_file():
            raise InputError(f"the state file {path} is not a regular file")
        try:
            return read_state(path, server), None
        except InputError as error:
            return None, f"state file set aside as {path.rename(unused_path_beside(path))}: {error}"
    except OSError as error:
        raise InputError(f"cannot use the state file {path}: {error.strerror}") from None


def read_state(path: Path, server: Position) -> PlannerState:
    """Return the state in this file, or raise `InputError` if it is invalid or of another site."""
    document = parse(read_text(path), "state")
    distance_m = server.distance_m(_position(document["server"]))
    if distance_m > SAME_SITE_M:
        raise InputError(f"it is from another site, whose server is {distance_m:.0f} m away")
    devices, listed = (
        {name: _position(entry) for name, entry in document[key].items()}
        for key in ("devices", "listed")
    )
    plan = None
    with suppress(InputError):  # A plan can be made again, but the positions cannot.
        plan = parse_plan(json.dumps(document.get("plan")))
    changes = document.get("changed_settings", {})
    return PlannerState(
        server,
        devices,
        listed,
        plan,
        document.get("planned_with", ""),
        {name: Change(entry["start_up"], entry["value"]) for name, entry in changes.items()},
        _slots(document["slots"]) if "slots" in document else None,
        tuple(document.get("aloft", ())),
        {
            device: {
                name: OwnValue(checked_value(name, entry["value"]), entry["listed"])
                for name, entry in values.items()
                if name in NAMES
            }
            for device, values in document.get("device_settings", {}).items()
        },
    )


def _slots(entry: Json) -> FleetSlots:
    """Return a fleet's slots, or raise `InputError` for a name or a value that is not allowed."""
    checked = PlanSettings(**{name: entry[name] for name in HEIGHT_SETTINGS})
    pads = tuple((vehicle_names([pad["vehicle"]])[0], _position(pad)) for pad in entry["pads"])
    return FleetSlots(pads, checked.altitude_m, checked.layer_m, checked.pad_spacing_m)


def _position(entry: Json) -> Position:
    return Position(entry["lat"], entry["lon"])
