"""Reads devices from YAML or plain JSON.

The devices are a list of entries or a mapping by id. They stand at the top, under `devices`, or
under the only key that holds a list, and `server` may be a key beside that one. The reader works on
YAML's tree of nodes and not on loaded values. There `007` and `no` are still text, and a key that
is given twice does not hide the first.
"""

from typing import Any

import yaml

from aoi_planner.core.errors import InputError
from aoi_planner.formats.devices.records import Records
from aoi_planner.formats.parsing.json_and_xml import MAX_DEPTH, TOO_DEEP
from aoi_planner.model.device import SERVER_ID

MAX_YAML_CHARACTERS = 2 * 2**20
# The loader in C is faster, but not every installation of PyYAML has it.
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_EXAMPLE = "such as {id: a, lat: 47.4, lon: 8.5}"
# Entries of one file may spell these differently, and would then fill different columns.
_SPELLINGS = {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}


def yaml_records(text: str) -> Records:
    """Return a record for each device in the text, and for the server if it has an entry."""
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
    """Return the root node of the text, after checking its size and its depth of nesting."""
    if len(text) > MAX_YAML_CHARACTERS:
        raise InputError(f"it is larger than the limit of {MAX_YAML_CHARACTERS >> 20} MiB for YAML")
    try:
        depth = 0
        for event in yaml.parse(text, Loader=_LOADER):
            if isinstance(event, yaml.CollectionStartEvent):
                depth += 1
            if isinstance(event, yaml.CollectionEndEvent):
                depth -= 1
            if depth > MAX_DEPTH:
                raise InputError(TOO_DEEP)
        root = yaml.compose(text, Loader=_LOADER)
    except yaml.YAMLError as error:
        raise InputError(f"not valid YAML: {' '.join(str(error).split())}") from None
    if root is None:
        raise InputError("the file is empty")
    return root


def _add_all(records: Records, node: Any) -> None:
    """Add each entry of a list, or each entry of a mapping with its key as the id."""
    if isinstance(node, yaml.SequenceNode):
        for entry in node.value:
            _add(records, entry)
    elif isinstance(node, yaml.MappingNode):
        for key, entry in node.value:
            _add(records, entry, key.value if isinstance(key, yaml.ScalarNode) else "")
    else:
        raise InputError(f"expected a list of devices, each {_EXAMPLE}")


def _add(records: Records, node: Any, name: str | None = None) -> None:
    """Add one entry. Its id is `name` if given, or else its own `id`, its `name` or its number."""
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
    """Return the text of an entry's single values by their keys.

    With `nested`, the values one level down count too, for `position: {lat: ..., lon: ...}` and for
    defaults that are merged in. The entry's own values win over those.
    """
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
    """Return a key's text in lower case, or "" if the key is a list or a mapping."""
    return str(node.value).strip().lower() if isinstance(node, yaml.ScalarNode) else ""
