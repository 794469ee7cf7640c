"""Reads zip archives, such as KMZ files and Excel workbooks, within a size limit.

A small archive can unpack to more than the memory holds, so the sizes that it states are added up
before anything is unpacked. Python reads no more of a member than its stated size, so those sizes
can be trusted.
"""

import io
import zipfile
import zlib

from aoi_planner.core.errors import InputError

MAX_UNPACKED_BYTES = 100 * 2**20
# `zipfile` raises these for an archive that is damaged, encrypted or packed in an unknown way.
_FAULTS = (zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError, EOFError, OSError)


class Archive:
    """Holds a zip archive in memory. `names` lists its members, without the metadata of macOS."""

    def __init__(self, data: bytes, most_bytes: int = MAX_UNPACKED_BYTES) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except (*_FAULTS, ValueError) as error:
            raise InputError(f"it is a damaged zip archive: {error}") from None
        if sum(member.file_size for member in self._zip.infolist()) > most_bytes:
            raise InputError(f"it unpacks to more than the limit of {most_bytes >> 20} MiB")
        self.names = [name for name in self._zip.namelist() if not name.startswith("__MACOSX")]

    def read(self, name: str) -> bytes:
        """Return the unpacked bytes of this member, or raise `InputError`."""
        try:
            return self._zip.read(name)
        except (*_FAULTS, ValueError) as error:
            raise InputError(f"its {name!r} cannot be unpacked: {error}") from None
