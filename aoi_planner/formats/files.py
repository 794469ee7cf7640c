"""Reads and writes whole files, and reports each failure as an `InputError`.

Reading has a size limit, so that a wrong file cannot use up the memory. Writing is atomic, so that
nobody ever reads half a file.
"""

import glob
import itertools
import os
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from aoi_planner.core.errors import InputError
from aoi_planner.formats.parsing.text import decode

MAX_FILE_BYTES = 20 * 2**20


def read_bytes(path: Path, most_bytes: int = MAX_FILE_BYTES) -> bytes:
    """Return the file's content, or raise `InputError` if it is unreadable or over the limit."""
    try:
        with path.expanduser().open("rb") as stream:
            data = stream.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > most_bytes:
        raise InputError(f"it is larger than the limit of {most_bytes >> 20} MiB")
    return data


def read_text(path: Path) -> str:
    """Return the text of one of our own documents. Refuse one whose code page must be guessed."""
    text, guessed = decode(read_bytes(path))
    if guessed:
        raise InputError("it is not UTF-8 text")
    return text


def write_atomically(path: Path, content: str | bytes | Iterable[str]) -> None:
    """Write the content to a temporary file beside `path`, and then rename that to `path`.

    After a crash or a power cut, the file is whole: it is either the old one or the new one. A text
    that is too large for the memory can be given in pieces.
    """
    target = path.expanduser().resolve()
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        try:
            with draft.open("xb") as stream:
                for piece in [content] if isinstance(content, str | bytes) else content:
                    stream.write(piece.encode() if isinstance(piece, str) else piece)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def remove_drafts(path: Path) -> None:
    """Delete the temporary files that `write_atomically` has left beside `path` when it was killed.

    Only the one program that writes to this path may call it.
    """
    with suppress(OSError):
        target = path.expanduser().resolve()
        for draft in target.parent.glob(f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.tmp"):
            draft.unlink()


def unused_path_beside(path: Path) -> Path:
    """Return the first free `<name>.aside-<number>`, under which an unusable file is kept."""
    names = (path.with_name(f"{path.name}.aside-{number}") for number in itertools.count(1))
    return next(name for name in names if not name.exists())


def make_folder(path: Path) -> None:
    """Create the folder and its parents where they are missing, or raise `InputError`."""
    try:
        path.expanduser().mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from None


def version_of(path: Path) -> object:
    """Return a value that changes with the file, or None if it is missing or empty."""
    try:
        about = path.stat()
    except OSError:
        return None
    return (
        (about.st_ino, about.st_size, about.st_mtime_ns, about.st_mode) if about.st_size else None
    )
