"""The file of `--output`: whole lines, appended as they come, so that a killed run can go on."""

import json
import os
import sys
from pathlib import Path
from typing import BinaryIO

from pmg_spinspg.cli.formats import CSV_COLUMNS, FIRST_CSV_COLUMNS, Row, printable, row_from_csv
from pmg_spinspg.errors import FileFormatError

# A lock on Windows bars readers too, so it is put on a byte that lies far past the file's end.
_LOCKED_BYTE = 2**40


def identity_of(path: str) -> str:
    """The same for every spelling of one path.

    A link to a file is an input of its own, since its neighbours may hold other moments.
    """
    place = Path(printable(path))
    if os.path.isdir(place):
        return os.path.realpath(place)
    return os.path.join(os.path.realpath(place.parent), place.name)


class ResultsFile:
    """A file that is locked against other runs, or a pipe or device that is only written to.

    Attributes:
        done: the inputs that it already holds.
        failures: how many of those failed.
        columns: those of its CSV header, which are fewer if an older version began it.
    """

    def __init__(self, path: str, as_csv: bool, resume: bool, settings: str) -> None:
        self._path, self._as_csv, self._settings = path, as_csv, settings
        self.done: set[str] = set()
        self.failures = 0
        self.columns = CSV_COLUMNS
        is_stream = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
        if is_stream and resume:
            raise FileFormatError(f"{path}: is a pipe or a device, and only a file can be resumed")
        try:
            self._file: BinaryIO = open(path, "ab") if is_stream else open(path, "a+b")  # noqa: SIM115
        except OSError as error:
            cause = error.strerror or error
            raise FileFormatError(f"{path}: cannot be written: {cause}") from error
        try:
            holds_lines = not is_stream and self._take_over(resume)
            if as_csv and not holds_lines:
                self.write(",".join(self.columns))
        except BaseException:
            self.close()
            raise

    def _take_over(self, resume: bool) -> bool:
        """Lock the file and note what it holds. The result is whether it holds anything."""
        try:
            _lock(self._file)
        except (BlockingIOError, PermissionError) as error:
            raise FileFormatError(f"{self._path}: another run is writing to it") from error
        except OSError:
            pass  # Some cluster file systems have no locks.
        if not os.fstat(self._file.fileno()).st_size:
            return False
        if not resume:
            raise FileFormatError(f"{self._path}: exists; add --resume to go on, or remove it")
        return self._read_back() > 0

    def _read_back(self) -> int:
        """Note the whole lines, drop a last one that a kill cut short, and give the new size."""
        self._file.seek(0)
        kept = 0
        start = (",".join(FIRST_CSV_COLUMNS) if self._as_csv else '{"file": ').encode()
        for number, line in enumerate(self._file, start=1):
            if number == 1 and not (line.startswith(start) or start.startswith(line)):
                raise self._not_ours(number)
            if not line.endswith(b"\n"):
                break
            if number == 1 and self._as_csv:
                self.columns = line.decode(errors="replace").rstrip().split(",")
            else:
                self._note(line, number)
            kept += len(line)
        return self._file.truncate(kept)

    def _note(self, line: bytes, number: int) -> None:
        try:
            text = line.decode()
            row: Row = row_from_csv(text, self.columns) if self._as_csv else json.loads(text)
            path, settings = identity_of(row["file"]), row["settings"]
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise self._not_ours(number) from error
        if settings != self._settings:
            raise FileFormatError(
                f"{self._path}, line {number}: was made with {settings}, but this run has "
                f"{self._settings}"
            )
        self.done.add(path)
        self.failures += bool(row.get("error"))

    def _not_ours(self, number: int) -> FileFormatError:
        form = "--csv" if self._as_csv else "--json"
        return FileFormatError(f"{self._path}, line {number}: is not from pmg-spinspg {form}")

    def write(self, line: str) -> None:
        self._file.write(line.encode() + b"\n")
        self._file.flush()

    def close(self) -> None:
        self._file.close()


def _lock(file: BinaryIO) -> None:
    """Until the file is closed, or the process ends."""
    if sys.platform == "win32":
        import msvcrt

        file.seek(_LOCKED_BYTE)
        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        finally:
            file.seek(0, os.SEEK_END)
    else:
        import fcntl

        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
