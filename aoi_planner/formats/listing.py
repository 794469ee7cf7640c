"""From records to named devices."""

import re
import statistics
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from aoi_planner.formats import columns
from aoi_planner.formats.coordinates import SWAPPED, positions
from aoi_planner.formats.files import blaming
from aoi_planner.formats.numbers import is_blank, number
from aoi_planner.formats.records import Records
from aoi_planner.formats.settings import NUMBERED, ReadSettings
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.site import SERVER_ID, looks_swapped

_LONGEST_HOLD_S = 3600
_DATUMS = re.compile(r"|.*(wgs.?(19)?84|4326).*", re.IGNORECASE)


@dataclass(frozen=True)
class Listing:
    positions: dict[str, Position]
    """The server's included, if the file has one."""
    holds_s: dict[str, float]
    notes: tuple[str, ...]
    """What was skipped or guessed."""
    home: str = ""


def listing_of(records: Records, settings: ReadSettings) -> Listing:
    places = positions(records, settings) if records.rows else []
    if {"kind", "arrival_s", "max_age_s"} <= set(
        records.names
    ):  # Our own timetable lists its detours and each pass over the server too.
        kinds = records.column(records.names.index("kind"))
        vias = [kind == "via" or (kind == "server" and k > 0) for k, kind in enumerate(kinds)]
        records.rows = [row for row, via in zip(records.rows, vias, strict=True) if not via]
        places = [place for place, via in zip(places, vias, strict=True) if not via]
    ids, holds = _ids(records, places, settings), _holds(records, settings)
    found: dict[str, Position] = {}
    holds_s: dict[str, float] = {}
    first: dict[str, str] = {}
    for row, name, place, hold in zip(records.rows, ids, places, holds, strict=True):
        if place is None:
            continue
        with blaming(row.where):
            if not name:
                raise InputError(f"the id is empty: fill it in, {_other_ids(records, places)}")
            if found.setdefault(name, place) != place:
                raise InputError(
                    f"{name!r} is at {place}, but {first[name]} has it at {found[name]}: "
                    f"rename one, {_other_ids(records, places)}"
                )
            first.setdefault(name, row.where)
            if not is_blank(hold):
                holds_s[name] = _hold_s(hold)
    _check_swaps(found, first)
    records.skipped(
        "without a position",
        (
            f"{name[:40]!r} ({row.where})" if name else row.where
            for row, name, place in zip(records.rows, ids, places, strict=True)
            if place is None
        ),
    )
    return Listing(found, holds_s, (*records.notes, *_datum_notes(records, settings)), records.home)


def _ids(records: Records, places: Sequence[Position | None], settings: ReadSettings) -> list[str]:
    numbers = [str(count) for count in range(1, len(records.rows) + 1)]
    if settings.id_column == NUMBERED:
        sure, likely = columns.id_columns(records.names)
        labels = [_cleaned(records, index) for index in sure + likely]
        return [
            SERVER_ID if SERVER_ID in row else row[0] for row in zip(numbers, *labels, strict=True)
        ]
    if settings.id_column:
        chosen: int | None = columns.named(records.names, settings.id_column, "--id-column")
    else:
        chosen = _guess(records, places)
    if chosen is None:
        return numbers
    ids = _cleaned(records, chosen)
    if records.has_points:  # A point on a map needs no name.
        return [name or f"#{count}" for name, count in zip(ids, numbers, strict=True)]
    return ids


def _guess(records: Records, places: Sequence[Position | None]) -> int | None:
    """A column that names the server wins. One that only may hold ids must have no doubles."""
    sure, likely = columns.id_columns(records.names)
    others = [
        index
        for index, name in enumerate(records.names[:3])
        if not columns.role(name) and any(text[:1].isalpha() for text in records.column(index))
    ]
    sure, likely = (
        [index for index in some if any(records.column(index))] for some in (sure, likely)
    )
    fit = [index for index in sure + likely + others if _tells_apart(records, index, places)]
    with_server = [index for index in fit if SERVER_ID in _cleaned(records, index)]
    patchy = records.has_points and sure and not all(records.column(sure[0])) and fit
    if sure and sure[0] not in fit and not patchy:
        return sure[0]
    return next(iter(with_server + fit + likely), None)


def _tells_apart(records: Records, index: int, places: Sequence[Position | None]) -> bool:
    pairs = {pair for pair in zip(records.column(index), places, strict=True) if pair[1]}
    names = {name for name, _ in pairs}
    return len(names) == len(pairs) and "" not in names


def _other_ids(records: Records, places: Sequence[Position | None]) -> str:
    fit = [
        name
        for index, name in enumerate(records.names[:30])
        if not columns.role(name) and _tells_apart(records, index, places)
    ]
    other = f"pass --id-column {fit[0][:40]!r}, " if fit else ""
    return f"{other}or number the devices with --id-column '{NUMBERED}'"


def _cleaned(records: Records, index: int) -> list[str]:
    """Without the guards that keep a spreadsheet from taking an id for a number or a formula."""
    ids = []
    for text in records.column(index):
        text = re.sub(r"""^="(.*)"$|^'(?=[=+\-@\d])""", lambda found: found[1] or "", text)
        text = re.sub("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+", " ", text)
        text = unicodedata.normalize("NFC", text).strip("\u200b\ufeff ")
        ids.append(SERVER_ID if text.lower() == SERVER_ID else text)
    return ids


def _holds(records: Records, settings: ReadSettings) -> list[str]:
    index = columns.hold_column(records.names)
    if settings.hold_column:
        index = columns.named(records.names, settings.hold_column, "--hold-column")
    return [""] * len(records.rows) if index is None else records.column(index)


def _hold_s(text: str) -> float:
    hold_s = -1.0 if text.endswith("m") else number(text.removesuffix("s"), "hold")
    if not 0 <= hold_s <= _LONGEST_HOLD_S:
        raise InputError(f"hold {text!r} is not from 0 to {_LONGEST_HOLD_S} seconds")
    return hold_s


def _check_swaps(found: dict[str, Position], where: dict[str, str]) -> None:
    if len(found) > 2:
        middle = sorted(found.values(), key=lambda place: place.lat)[len(found) // 2]
        middle = Position(
            middle.lat, statistics.median_low(place.lon for place in found.values()) or 1e-9
        )
        for name, place in found.items():
            if looks_swapped(middle, place):
                raise InputError(
                    f"{where[name]}: {name!r} at {place} is far from the others, and its "
                    f"{SWAPPED}: exchange them"
                )


def _datum_notes(records: Records, settings: ReadSettings) -> list[str]:
    datums = {
        text
        for index, name in enumerate(records.names)
        if columns.words(name) in (("datum",), ("geodetic", "datum"), ("crs",), ("epsg",))
        for text in records.column(index)
        if not _DATUMS.fullmatch(text) and not re.match(r"\d+[./-]\d", text)  # German for a date.
    }
    if settings.crs or not datums:
        return []
    return [f"read as WGS 84, though it names {columns.listed(sorted(datums))}: see --crs"]
