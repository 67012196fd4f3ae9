"""Writing a file so that a failure leaves the old one."""

import os
import shutil
import uuid
from pathlib import Path

from pmg_spinspg.errors import FileFormatError


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file by `content`, whole or not at all. Text is written as UTF-8."""
    try:
        data = content.encode() if isinstance(content, str) else content
        target = Path(path)
        if target.exists() and not target.is_file():
            # A pipe or a device must stay what it is, and a folder refuses this.
            target.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(target)), data)
    except (OSError, TypeError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise FileFormatError(f"{path}: cannot be written: {cause}") from error


def _replace(target: Path, data: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("it is read-only")
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, temporary)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)
