"""Opens an input file, gzipped or not, within the limits on size."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from fleet.inputs import limits
from specs.errors import InputError


class _Unpacked(io.RawIOBase):
    def __init__(self, path: Path, packed: IO[bytes], limit: int) -> None:
        self._path, self._packed, self._limit = path, packed, limit
        self._stream, self._size = gzip.GzipFile(fileobj=packed), 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto(buffer)
        self._size += count
        limits.check_size(self._path, self._size, self._packed.tell(), self._limit)
        return count


@contextmanager
def opened(path: Path, limit: int = limits.FILE_BYTES) -> Iterator[io.BufferedReader]:
    """Whatever goes wrong with the file, also while it is read, becomes an InputError."""
    try:
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError(f"{path}: this is not an ordinary file. Save it as one first.")
        with path.open("rb", buffering=2**16) as raw:
            limits.check_size(path, size := path.stat().st_size, size, limit)
            assert isinstance(raw, io.BufferedReader)
            if raw.peek(2)[:2] == b"\x1f\x8b":
                yield io.BufferedReader(_Unpacked(path, raw, limit), 2**16)
            else:
                yield raw
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder, and a file is needed.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is damaged or cut short ({error}).") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from None
