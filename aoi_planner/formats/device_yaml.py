"""Devices in YAML: a list of entries or a mapping by id, at the top or under `devices`."""

from collections.abc import Iterator
from typing import Any

import yaml

from aoi_planner.formats.device_records import Record, find_fields
from aoi_planner.formats.files import blaming
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.site import SERVER_ID


def yaml_records(text: str) -> Iterator[Record]:
    """Works on YAML's node tree, where `007` and `no` are still text and no key hides another."""
    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"not valid YAML: {' '.join(str(error).split())}") from None
    if root is None:
        raise InputError("the file is empty")
    sections = root.value if isinstance(root, yaml.MappingNode) else []
    if not any(key.value == "devices" for key, _ in sections):
        yield from _entries(root)
        return
    for key, node in sections:
        if key.value == SERVER_ID:
            yield _record(node, SERVER_ID)._replace(id=SERVER_ID)
        elif key.value == "devices" and node.value:
            yield from _entries(node)


def _entries(node: Any) -> Iterator[Record]:
    if isinstance(node, yaml.SequenceNode):
        yield from (_record(entry, str(number)) for number, entry in enumerate(node.value, 1))
    elif isinstance(node, yaml.MappingNode):
        yield from (_record(entry, "")._replace(id=_text(key)) for key, entry in node.value)
    else:
        raise InputError("expected a list of devices, each such as {id: a, lat: 47.4, lon: 8.5}")


def _record(node: Any, default_id: str) -> Record:
    where = f"line {node.start_mark.line + 1}"
    with blaming(where):
        if not isinstance(node, yaml.MappingNode):
            raise InputError("expected an entry such as {id: a, lat: 47.4, lon: 8.5}")
        name, lat, lon = find_fields([_text(key) for key, _ in node.value])
        values = [value for _, value in node.value]
        device = default_id if name is None else _text(values[name])
        return Record(where, device, _text(values[lat]), _text(values[lon]))


def _text(node: Any) -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise InputError("expected a single value, not a list or a mapping")
    return str(node.value)
