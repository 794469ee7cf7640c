"""Decodes a file's bytes to text, in whichever encoding it was saved.

The surest evidence counts first: a byte-order mark or the zero bytes of UTF-16, then the encoding
that the user names, then valid UTF-8, and then an XML declaration. Without any of these the code
page is guessed, and a note shows a word from which the user can tell whether the guess is right.
"""

import codecs
import re

from aoi_planner.core.errors import InputError
from aoi_planner.core.optional import optional_module
from aoi_planner.core.options import option

# These are the byte-order marks. UTF-32 comes first, as its little-endian mark begins like
# UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# This captures the encoding that an XML declaration names.
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([A-Za-z0-9._-]+)")
# These code pages are for Cyrillic, Greek, Hebrew, Arabic, Thai, Japanese, simplified Chinese,
# Korean and traditional Chinese.
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "big5"]


def decode(data: bytes, named: str | None = None) -> tuple[str, str | None]:
    """Return the text, and a note if its code page had to be guessed.

    `named` is the user's `encoding` option, which may be empty. It is None for a kind of file that
    has no such option, so that no message advises one.
    """
    advice = f"name the code page with {option('encoding')}"
    alternative = "" if named is None else f", or {advice}"
    known = _marked(data) or named or _evident(data, alternative)
    encoding = known or _code_page(data)
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\0\x1a")
    except LookupError:
        raise InputError(f"{encoding!r} is not a text encoding, as cp1252 is") from None
    except ValueError:
        raise InputError(f"it is not {encoding} text: save it as UTF-8{alternative}") from None
    if "\0" in text:
        raise InputError("it is not a text file")
    example = None if known else re.search(r"\w{0,15}[^\0-\x7f]+\w{0,15}", text)
    if example is None:
        return text, None
    return text, (
        f"it is not UTF-8, and was read as {encoding}: if {example[0][:40]!r} is misspelt, {advice}"
    )


def _marked(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or None if the bytes show none.

    UTF-16 without a mark is recognised too, by the zero bytes in its digits and commas.
    """
    odd, even = (data[start:4096:2].count(0) for start in (1, 0))
    unmarked = None
    if max(odd, even) > min(len(data), 4096) / 8 > 2 * min(odd, even):
        unmarked = "utf-16-le" if odd > even else "utf-16-be"
    return next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)


def _evident(data: bytes, alternative: str) -> str | None:
    """Return UTF-8 if the data is valid as that, or else another encoding that its XML declares.

    Return None if neither holds. Text that is UTF-8 but for one or two bytes is refused, because a
    code page would garble the rest of it. `alternative` is the advice that ends that message.
    """
    try:
        data.decode()
    except UnicodeDecodeError as error:
        lenient = data.decode(errors="replace")
        broken = lenient.count("\ufffd")
        if len(re.findall(r"[^\0-\x7f]", lenient)) >= 2 * broken and broken < 3:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"line {line} has a byte that is not UTF-8, as the rest is: mend it{alternative}"
            ) from None
        declared = _DECLARED.match(data)
        if declared is None or declared[1].lower().startswith(b"utf"):
            return None
        return declared[1].decode()
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Return the likeliest code page for data that is not UTF-8, which is Windows-1252 by default.

    Latin scripts have single accented letters among plain ones, whereas other scripts have whole
    words of bytes outside ASCII. Only in that case is a detector asked which script it is.
    """
    words = re.findall(rb"[\x80-\xff][\x40-\xff]*", data[:200_000])
    whole_words = sum(bool(re.search(rb"[\x80-\xff]{3}", word)) for word in words)
    # charset-normalizer has no rosdep key, so it may be missing.
    if 2 * whole_words >= len(words) and (detector := optional_module("charset_normalizer")):
        if guess := detector.from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS).best():
            return str(guess.encoding)
    return "cp1252"
