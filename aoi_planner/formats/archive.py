"""Zip archives, which KMZ files and workbooks are."""

import io
import zipfile
import zlib

from aoi_planner.patrol.errors import InputError

MAX_UNPACKED_BYTES = 100 * 2**20
_FAULTS = (zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError, EOFError, OSError)


class Archive:
    """Python reads no more of a member than its stated size, so those sizes can be trusted."""

    def __init__(self, data: bytes) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except (*_FAULTS, ValueError) as error:
            raise InputError(f"it is a damaged zip archive: {error}") from None
        if sum(member.file_size for member in self._zip.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
        self.names = [name for name in self._zip.namelist() if not name.startswith("__MACOSX")]

    def read(self, name: str) -> bytes:
        try:
            return self._zip.read(name)
        except (*_FAULTS, ValueError) as error:
            raise InputError(f"its {name!r} cannot be unpacked: {error}") from None
