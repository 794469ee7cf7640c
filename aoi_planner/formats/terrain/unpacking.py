"""Unpacks the archives in which agencies hand out rasters: zip, tar and gzip.

GDAL can read some of them in place, but slowly, and not for every format. So they are unpacked
into a temporary folder, within a size limit.
"""

import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from aoi_planner.core.errors import InputError

MAX_UNPACKED_BYTES = 4 * 2**30
_CHUNK_BYTES = 2**20
_SUFFIXES = (".zip", ".gz", ".tgz", ".tar", ".tar.bz2", ".tar.xz")
# These are raised for an archive that is damaged, encrypted or packed in an unknown way.
_FAULTS = (
    *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError),
    *(NotImplementedError, RuntimeError, EOFError, OSError),
)


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(_SUFFIXES) and path.is_file()


def unpack(archive: Path, folder: Path, most_bytes: int) -> int:
    """Write the archive's files into the folder, and return their size, or raise `InputError`."""
    size = 0
    try:
        for name, stream in _members(archive):
            parts = PurePosixPath(name.replace("\\", "/")).parts
            target = folder.joinpath(*(part for part in parts if part.strip("./")))
            target.parent.mkdir(parents=True, exist_ok=True)
            with stream, target.open("wb") as copy:
                while chunk := stream.read(_CHUNK_BYTES):
                    if (size := size + len(chunk)) > most_bytes:
                        raise InputError(
                            f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB: "
                            "unpack it, and pass the folder"
                        )
                    copy.write(chunk)
    except _FAULTS as error:
        raise InputError(f"it cannot be unpacked, and may be incomplete: {error}") from None
    return size


def _members(archive: Path) -> Iterator[tuple[str, IO[bytes] | Any]]:
    """Yield the name and the content of each plain file. Links are left out."""
    if archive.suffix.lower() == ".zip":
        with zipfile.ZipFile(archive) as zipped:
            for info in zipped.infolist():
                if not info.is_dir():
                    yield info.filename, zipped.open(info)
    elif tarfile.is_tarfile(archive):
        with tarfile.open(archive) as tar:
            yield from ((member.name, tar.extractfile(member)) for member in tar if member.isfile())
    else:
        yield archive.stem, gzip.open(archive)  # noqa: SIM115
