"""Room on the disk. HDF5 cannot recover from a failed write, so the room for each is taken beforehand."""

import errno
import os
from pathlib import Path

from railsim.errors import ComputationError, InputError

_NO_ROOM = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk quota is used up",
    errno.EFBIG: "it would exceed the limit on the size of a file",
}
_BLOCK = 1 << 20


class NoRoom(ComputationError):
    """A result cannot be written for want of space."""


def write_error(path: Path, error: OSError) -> Exception:
    """What to tell the user of a failure to write `path`."""
    if error.errno in _NO_ROOM:
        return NoRoom(f"Cannot write {path}: {_NO_ROOM[error.errno]}.")
    in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
    reason = "a file stands where its folder should be" if in_the_way else os.strerror(error.errno or errno.EIO).lower()
    return InputError(f"Cannot write {path}: {reason}. Choose another place with -o.")


def reserve(path: Path, size: int) -> None:
    """Lengthen the file to `size` bytes that really are on the disk, or raise OSError and leave it as it was."""
    with open(path, "ab", buffering=0) as file:
        end = start = file.tell()
        try:
            while end < size:  # zeros, since not every system and file system has fallocate
                end += file.write(bytes(min(size - end, _BLOCK)))
        except OSError:
            file.truncate(start)
            raise
