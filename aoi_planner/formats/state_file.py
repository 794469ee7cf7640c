"""The planner's state file, described by `state.schema.json`."""

import itertools
import json
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from aoi_planner.formats.files import make_folder, read_text, write_atomically
from aoi_planner.formats.plan_document import parse_plan, plan_document
from aoi_planner.formats.versioned_json import Json, header, parse
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.registry import SAME_SITE_M, Knowledge


def save_state(path: Path, knowledge: Knowledge) -> None:
    make_folder(path.parent)
    document = {**header("state"), **asdict(replace(knowledge, plan=None))}
    document["plan"] = plan_document(knowledge.plan) if knowledge.plan else None
    write_atomically(path, json.dumps(document, indent=1))


def load_state(path: Path, server: Position) -> tuple[Knowledge | None, str | None]:
    """The state of this site, if any, and a report if a file had to be set aside."""
    try:
        if not path.exists():
            return None, None
        if not path.is_file():
            raise InputError(f"the state file {path} is not a regular file")
        try:
            return _parse(read_text(path), server), None
        except InputError as error:
            return None, f"state file set aside as {_set_aside(path)}: {error}"
    except OSError as error:
        raise InputError(f"cannot use the state file {path}: {error.strerror}") from None


def _parse(text: str, server: Position) -> Knowledge:
    document = parse(text, "state")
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
    return Knowledge(server, devices, listed, plan, document.get("planned_with", ""))


def _position(entry: Json) -> Position:
    return Position(entry["lat"], entry["lon"])


def _set_aside(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.aside-{number}") for number in itertools.count(1))
    return path.rename(next(name for name in names if not name.exists()))
