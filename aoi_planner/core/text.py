"""Cleans the names that users give, so that any file format can hold them."""

import re

_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Return the text with each character that XML forbids replaced by U+FFFD."""
    return _NOT_XML.sub("\ufffd", text)
