"""Telling from their names which columns hold the id, the position and the hold."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from aoi_planner.patrol.errors import InputError

_AROUND = "(?:decimal|dec|dd|gps|geo|wgs(?:84)?|utm|site|station|point|pos|coords?|deg|st)?"
_ROLES = {
    role: re.compile(f"{_AROUND}(?:{names}){_AROUND}")
    for role, names in {
        "lat": "lat|latitud[eo]?|latitudine|lattitude|breite|breitengrad|breedtegraad|szerokosc|"
        "широта|纬度|緯度|위도",
        "lon": "lon|long|lng|longitud[eo]?|longitudine|longtitude|la?e?nge|la?e?ngengrad|"
        "lengtegraad|długosc|долгота|经度|経度|經度|경도",
        "x": "x|e|east|easting|eastings|rechtswert|ostwert",
        "y": "y|n|north|northing|northings|hochwert|nordwert",
        "both": "lat(?:itude)?(?:lon|long|lng|longitude)|lon(?:g|gitude)?lat(?:itude)?",
    }.items()
}
_NO_POSITION = {
    *("error", "err", "accuracy", "acc", "uncertainty", "precision", "sd", "std", "sigma"),
    *("ref", "hemisphere", "hem", "dir", "direction", "flag", "qc", "offset", "name"),
    *("min", "mins", "minutes", "sec", "secs", "seconds", "max"),
}
_SURE_IDS = ("id", "deviceid", "device", "sensorid", "stationid", "nodeid", "name")
_ID_WORDS = re.compile(
    "(?:device|sensor|station|node|mote|site|place|point)?(?:id|name|eui|label|code|serial|title)"
    "|device|sensor|station|node|mote|site|deveui|nom|nombre|nome|naam|nazwa|bezeichnung|имя|名称"
)
_HOLDS = re.compile("(hold|dwell|hover)(time)?(s|secs?|seconds)?")
_NO_ID = {"description", "type", "model", "height", "depth", "status"}


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """In lower case and without accents. `decimalLatitude` is two words."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|º|(?<=\w)['\u2019]s\b", " ", name[:200])
    text = unicodedata.normalize("NFKD", text)
    text = unicodedata.normalize("NFC", "".join(c for c in text if not "\u0300" <= c <= "\u036f"))
    return tuple(re.findall(r"[^\W\d_]+", text.casefold()))


@lru_cache(maxsize=4096)
def role(name: str) -> str | None:
    """`lat`, `lon`, `x`, `y`, or `both` for a column of pairs."""
    parts = words(name)
    if _NO_POSITION.intersection(words(_bare(name))) or len(parts) > 6:
        return None
    if _ROLES["both"].search("".join(parts)) and not re.search("[,;\t|]", _bare(name)):
        return "both"
    # In any other cell, a lone E or N is a hemisphere or a unit.
    letter_will_do = "utm" in parts or len(_bare(name).strip()) == 1
    for kind in ("lat", "lon", "x", "y"):
        for part in parts:
            if (letter_will_do or part not in ("e", "n")) and _ROLES[kind].fullmatch(part):
                return kind
    return None


def named(names: Sequence[str], wanted: str, flag: str) -> int:
    """The column that the user has named, or numbered from 1."""
    for fold in (str.strip, lambda name: name.strip().casefold()):
        matches = [index for index, name in enumerate(names) if fold(name) == fold(wanted)]
        if len(matches) == 1:
            return matches[0]
    if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(names):
        return int(wanted) - 1
    raise InputError(f"{flag} {wanted!r} is not one of the columns: {listed(names)}")


def id_columns(names: Sequence[str]) -> tuple[list[int], list[int]]:
    """Those that surely hold ids, best first, and those that may."""
    joined = ["".join(words(_bare(name))) for name in names]
    sure = [joined.index(name) for name in _SURE_IDS if name in joined]
    likely = [
        index
        for index, name in enumerate(names)
        if index not in sure
        and not _NO_ID.intersection(words(name))
        and (any(map(_ID_WORDS.fullmatch, words(name))) or name.strip().endswith("ID"))
    ]
    return sure, sorted(likely, key=lambda index: "eui" not in joined[index])


@lru_cache(maxsize=4096)
def is_id(name: str) -> bool:
    return any(id_columns([name]))


def hold_column(names: Sequence[str]) -> int | None:
    """A hold in any unit but seconds is not taken for one."""
    return next((i for i, name in enumerate(names) if _HOLDS.fullmatch("".join(words(name)))), None)


def listed(names: Sequence[str]) -> str:
    shown = ", ".join(repr(name[:30]) for name in names[:20])
    return (shown or "none") + (", ..." if len(names) > 20 else "")


def _bare(name: str) -> str:
    return re.sub(r"[(\[].*", "", name)
