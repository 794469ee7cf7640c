"""Devices in YAML or plain JSON: a list of entries or a mapping by id, perhaps under `devices`."""

from typing import Any

import yaml

from aoi_planner.formats.records import Records
from aoi_planner.formats.trees import MAX_DEPTH, TOO_DEEP
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.site import SERVER_ID

MAX_YAML_CHARACTERS = 2 * 2**20
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_EXAMPLE = "such as {id: a, lat: 47.4, lon: 8.5}"
# Entries of one file may spell these differently, and would then fill different columns.
_SPELLINGS = {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}


def yaml_records(text: str) -> Records:
    """Works on YAML's node tree, where `007` and `no` are still text and no key hides another."""
    root, records = _compose(text), Records()
    sections = root.value if isinstance(root, yaml.MappingNode) else []
    lists = [_key(key) for key, node in sections if isinstance(node, yaml.SequenceNode)]
    devices = (
        lists[0]
        if len(lists) == 1 and "devices" not in (_key(k) for k, _ in sections)
        else "devices"
    )
    if not any(_key(key) == devices for key, _ in sections):
        _add_all(records, root)
        return records
    for key, node in sections:
        if _key(key) == SERVER_ID:
            _add(records, node, SERVER_ID)
        elif _key(key) == devices and node.value:
            _add_all(records, node)
    return records


def _compose(text: str) -> Any:
    if len(text) > MAX_YAML_CHARACTERS:
        raise InputError(f"it is larger than the limit of {MAX_YAML_CHARACTERS >> 20} MiB for YAML")
    try:
        depth = 0
        for event in yaml.parse(text, Loader=_LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise InputError(TOO_DEEP)
        root = yaml.compose(text, Loader=_LOADER)
    except yaml.YAMLError as error:
        raise InputError(f"not valid YAML: {' '.join(str(error).split())}") from None
    if root is None:
        raise InputError("the file is empty")
    return root


def _add_all(records: Records, node: Any) -> None:
    if isinstance(node, yaml.SequenceNode):
        for entry in node.value:
            _add(records, entry)
    elif isinstance(node, yaml.MappingNode):
        for key, entry in node.value:
            _add(records, entry, key.value if isinstance(key, yaml.ScalarNode) else "")
    else:
        raise InputError(f"expected a list of devices, each {_EXAMPLE}")


def _add(records: Records, node: Any, name: str | None = None) -> None:
    where = f"line {node.start_mark.line + 1}"
    if not isinstance(node, yaml.MappingNode):
        raise InputError(f"{where}: expected an entry {_EXAMPLE}, in a list under 'devices'")
    fields = _fields(node, where, nested=True)
    if name is not None:
        fields["id"] = name
    elif "id" not in fields:
        fields["id"] = fields.get("name", str(len(records.rows) + 1))
    records.add_fields(where, fields)


def _fields(node: Any, where: str, nested: bool) -> dict[str, str]:
    """One level down counts too, for `position: {lat: ..., lon: ...}` and for merged defaults."""
    own: dict[str, str] = {}
    inner: dict[str, str] = {}
    for key, value in node.value[:200]:
        name = _SPELLINGS.get(_key(key), _key(key))
        if isinstance(value, yaml.ScalarNode):
            if own.setdefault(name, value.value) != value.value:
                raise InputError(f"{where}: {name!r} is given twice")
        elif name in ("lat", "lon", "id"):
            raise InputError(f"{where}: {name!r} must be a single value, not a list or a mapping")
        elif nested and isinstance(value, yaml.MappingNode):
            for field, text in _fields(value, where, nested=False).items():
                inner[f"{name} {field}" if field in inner or field in own else field] = text
    return inner | own


def _key(node: Any) -> str:
    return str(node.value).strip().lower() if isinstance(node, yaml.ScalarNode) else ""
