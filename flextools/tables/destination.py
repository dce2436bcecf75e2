"""Where output goes: standard output, or a file that is replaced in one step and only on success."""

import gzip
import io
import os
import stat
import sys
import tempfile
from contextlib import suppress
from typing import IO, Any

import pyarrow as pa

from flextools.errors import FlextoolsError

_PIPE_BYTES = 2**20


class Destination(io.RawIOBase):
    """A byte stream that takes nothing more once it is discarded, so that a failed run never looks complete."""

    def __init__(self, path: str) -> None:
        self.name = "standard output" if path == "-" else path
        self.reader_left = False
        self._written = 0
        self._draft: str | None = None
        self._target = os.path.realpath(path)
        try:
            self._file: IO[bytes] | None = self._open(path)
        except OSError as error:
            raise self._fault(error) from error
        self._compress = _compressor(path)

    def _open(self, path: str) -> IO[bytes]:
        if path == "-":
            sys.stdout.flush()
            _widen_pipe(sys.stdout.buffer)
            return sys.stdout.buffer
        if path.startswith(("/dev/", "/proc/")) and not path.startswith("/dev/shm/"):
            return open(path, "ab")
        if os.path.exists(path) and not os.path.isfile(path):
            return open(path, "wb")
        folder, name = os.path.split(self._target)
        handle, self._draft = tempfile.mkstemp(".part", f".{name[:100]}.", folder)
        return os.fdopen(handle, "wb")

    def isatty(self) -> bool:
        return self._file is not None and self._file.isatty()

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._written

    def write(self, data: Any) -> int:
        size = memoryview(data).nbytes
        self._written += size
        if self._file is not None:
            try:
                self._file.write(self._compress(data) if self._compress else data)
            except OSError as error:
                self._failed(error)
        return size

    def finish(self) -> None:
        """Get every byte to the disk or the pipe. Whatever can fail does so here, before any file is replaced."""
        if self._file is not None:
            try:
                self._file.flush()
                if self._draft:
                    os.fsync(self._file.fileno())
                    os.chmod(self._draft, _mode_for(self._target))
            except OSError as error:
                self._failed(error)

    def commit(self) -> None:
        if self._draft:
            try:
                os.replace(self._draft, self._target)
            except OSError as error:
                raise self._fault(error) from error
            self._draft = None

    def discard(self) -> None:
        file, self._file = self._file, None
        with suppress(OSError):
            if file is not None and self.name != "standard output":
                file.close()
        if self._draft:
            with suppress(OSError):
                os.unlink(self._draft)

    def _failed(self, error: OSError) -> None:
        if self.name == "standard output":
            # Python flushes standard output once more at exit, which would fail again, and loudly.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        self.discard()
        if not isinstance(error, BrokenPipeError):
            raise self._fault(error) from error
        self.reader_left = True

    def _fault(self, error: OSError) -> FlextoolsError:
        return FlextoolsError(f"{self.name}: cannot be written: {error.strerror}. Check the path and the free space.")


def _compressor(path: str) -> Any:
    """Both formats allow one compressed piece after another."""
    if path.lower().endswith(".gz"):
        return lambda data: gzip.compress(data, 6, mtime=0)
    if path.lower().endswith(".zst"):
        return lambda data: pa.compress(data, "zstd", asbytes=True)
    return None


def _mode_for(path: str) -> int:
    with suppress(OSError):
        return stat.S_IMODE(os.stat(path).st_mode)
    mask = os.umask(0)
    os.umask(mask)
    return 0o666 & ~mask


def _widen_pipe(stream: IO[bytes]) -> None:
    """Linux hands over 64 KiB at a time unless asked for more."""
    with suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
