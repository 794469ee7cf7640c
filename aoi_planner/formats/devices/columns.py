"""Tells from their names which columns hold the id and the position.

Users bring tables from many programs and in many languages, and should not have to rename their
columns. So each name is split into words, without case, accents or punctuation, and those are
compared with the usual words for each purpose.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from aoi_planner.core.errors import InputError
from aoi_planner.core.options import option

# One of these may be joined to either end of the word for a coordinate, as in `gpslat` or `latdd`.
_AFFIX = "(?:decimal|dec|dd|gps|geo|wgs(?:84)?|utm|site|station|point|pos|coords?|deg|st)?"
_ROLES = {
    role: re.compile(f"{_AFFIX}(?:{names}){_AFFIX}")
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
# A name with one of these words, such as `lat_error` or `lon_min`, is not the coordinate itself.
_NO_POSITION = {
    *("error", "err", "accuracy", "acc", "uncertainty", "precision", "sd", "std", "sigma"),
    *("ref", "hemisphere", "hem", "dir", "direction", "flag", "qc", "offset", "name"),
    *("min", "mins", "minutes", "sec", "secs", "seconds", "max"),
}
# Columns with these names surely hold ids. The best name comes first.
_SURE_IDS = ("id", "deviceid", "device", "sensorid", "stationid", "nodeid", "name")
# A column with one of these words in its name may hold ids.
_ID_WORDS = re.compile(
    "(?:device|sensor|station|node|mote|site|place|point)?(?:id|name|eui|label|code|serial|title)"
    "|device|sensor|station|node|mote|site|deveui|nom|nombre|nome|naam|nazwa|bezeichnung|имя|名称"
)
# A name with one of these words, such as `sensor_type`, is not that of an id.
_NO_ID = {"description", "type", "model", "height", "depth", "status"}


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """Return the words of a name in lower case, without accents, digits or punctuation.

    A capital after a small letter begins a new word, so `decimalLatitude` is two words.
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|º|(?<=\w)['\u2019]s\b", " ", name[:200])
    text = unicodedata.normalize("NFKD", text)
    text = unicodedata.normalize("NFC", "".join(c for c in text if not "\u0300" <= c <= "\u036f"))
    return tuple(re.findall(r"[^\W\d_]+", text.casefold()))


@lru_cache(maxsize=4096)
def role(name: str) -> str | None:
    """Return which coordinate a column of this name holds, or None if it holds none.

    The result is `lat`, `lon`, `x`, `y`, or `both` for a column of pairs.
    """
    parts = words(name)
    if _NO_POSITION.intersection(words(_bare(name))) or len(parts) > 6:
        return None
    if _ROLES["both"].search("".join(parts)) and not re.search("[,;\t|]", _bare(name)):
        return "both"
    # E and N mean easting and northing only as the whole name or beside "UTM". In any other name,
    # they are a hemisphere or a unit.
    letter_will_do = "utm" in parts or len(_bare(name).strip()) == 1
    for kind in ("lat", "lon", "x", "y"):
        for part in parts:
            if (letter_will_do or part not in ("e", "n")) and _ROLES[kind].fullmatch(part):
                return kind
    return None


def plainest(names: Sequence[str], indices: Sequence[int]) -> list[int]:
    """Return those of the columns whose name is only the coordinate, or all if there is none.

    So `latitude` wins over `poi_latitude`, but not over another plain name such as `lat`.
    """
    plain = [index for index in indices if len(words(_bare(names[index]))) == 1]
    return plain if len(plain) == 1 else list(indices)


def named(names: Sequence[str], wanted: str, setting: str) -> int:
    """Return the index of the column that the user has given by name, or by its number from 1.

    If no single column matches, raise an `InputError` that names the option `setting`.
    """
    for fold in (str.strip, lambda name: name.strip().casefold()):
        matches = [index for index, name in enumerate(names) if fold(name) == fold(wanted)]
        if len(matches) == 1:
            return matches[0]
    if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(names):
        return int(wanted) - 1
    raise InputError(f"{option(setting, wanted)} is not one of the columns: {listed(names)}")


def id_columns(names: Sequence[str]) -> tuple[list[int], list[int]]:
    """Return the indices of the columns that surely hold ids, and of those that may.

    Each list has the best first. In the second, that is a column of EUIs (unique hardware ids).
    """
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
    """Return whether a column of this name surely or possibly holds ids."""
    return any(id_columns([name]))


def listed(names: Sequence[str]) -> str:
    """Return the names for a message: quoted, and cut short if they are long or many."""
    shown = ", ".join(repr(name[:30]) for name in names[:20])
    return (shown or "none") + (", ..." if len(names) > 20 else "")


def _bare(name: str) -> str:
    """Return the name up to its first bracket, where a unit or a remark usually begins."""
    return re.sub(r"[(\[].*", "", name)
