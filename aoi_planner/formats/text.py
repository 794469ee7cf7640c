"""From a file's bytes to text, whichever way it was saved."""

import codecs
import re

from aoi_planner.patrol.errors import InputError
from aoi_planner.routing.optional import optional_module

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([A-Za-z0-9._-]+)")
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "big5"]


def decode(data: bytes, named: str = "") -> tuple[str, str | None]:
    """The text, and a note if its code page had to be guessed."""
    known = _marked(data) or named or _evident(data)
    encoding = known or _code_page(data)
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\0\x1a")
    except LookupError:
        raise InputError(f"{encoding!r} is not a text encoding, as cp1252 is") from None
    except ValueError:
        raise InputError(
            f"it is not {encoding} text: save it as UTF-8, or name its code page with --encoding"
        ) from None
    if "\0" in text:
        raise InputError("it is not a text file")
    example = None if known else re.search(r"\w{0,15}[^\0-\x7f]+\w{0,15}", text)
    if example is None:
        return text, None
    return text, (
        f"it is not UTF-8, and was read as {encoding}: if {example[0][:40]!r} is misspelt, "
        "name the code page with --encoding"
    )


def _marked(data: bytes) -> str | None:
    """UTF-16 without a mark still shows in the zeros of its digits and commas."""
    odd, even = (data[start:4096:2].count(0) for start in (1, 0))
    unmarked = None
    if max(odd, even) > min(len(data), 4096) / 8 > 2 * min(odd, even):
        unmarked = "utf-16-le" if odd > even else "utf-16-be"
    return next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)


def _evident(data: bytes) -> str | None:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        lenient = data.decode(errors="replace")
        broken = lenient.count("\ufffd")
        if len(re.findall(r"[^\0-\x7f]", lenient)) >= 2 * broken and broken < 3:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"line {line} has a byte that is not UTF-8, as the rest is: mend it, "
                "or name the code page with --encoding"
            ) from None
        declared = _DECLARED.match(data)
        if declared is None or declared[1].lower().startswith(b"utf"):
            return None
        return declared[1].decode()
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Latin scripts have single accents among plain letters. The others have whole words."""
    words = re.findall(rb"[\x80-\xff][\x40-\xff]*", data[:200_000])
    whole_words = sum(bool(re.search(rb"[\x80-\xff]{3}", word)) for word in words)
    # charset-normalizer has no rosdep key, so it may be missing.
    if 2 * whole_words >= len(words) and (detector := optional_module("charset_normalizer")):
        if guess := detector.from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS).best():
            return str(guess.encoding)
    return "cp1252"
