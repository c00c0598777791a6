"""Where pictures, pages and tables are written. It imports no matplotlib, so a name can be checked before the work."""

import os
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from railsim.errors import InputError
from railsim.results.claim import Claim, claim_free_name
from railsim.results.space import write_error

PICTURE_FORMATS = ("png", "svg", "pdf")


def picture_format(path: str | os.PathLike[str]) -> str:
    if (kind := Path(path).suffix.lower().removeprefix(".")) not in PICTURE_FORMATS:
        raise InputError(f"Cannot save a picture as {os.fspath(path)!r}: its name must end in .png, .svg or .pdf.")
    return kind


def require_suffix(path: str | None, what: str, suffixes: tuple[str, ...]) -> None:
    """Refuse a name that promises another format."""
    if path is not None and Path(path).suffix.lower() not in suffixes:
        raise InputError(f"{what}, so the name {path!r} must end in {suffixes[0]}.")


def printable(name: object) -> str:
    """A name from a user's file, with a space for each line break or other control character."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in str(name))


@contextmanager
def writing(
    path: str | os.PathLike[str] | None, force: bool = False, free_name: str = "result.txt"
) -> Iterator[tuple[Path, Path]]:
    """Gives a draft to write, and the file that it becomes if all goes well. Missing folders are made.

    With no `path`, that file is output/`free_name`, numbered if that is in use.
    """
    if path is not None:
        _check_replaceable(path, force)
    name = Path(free_name)
    with claim_free_name(name.stem, name.suffix) if path is None else Claim(path) as claim:
        try:
            yield claim.draft, claim.path
            claim.publish()
        except OSError as error:
            raise write_error(claim.path, error) from None


def _check_replaceable(path: str | os.PathLike[str], force: bool) -> None:
    target = os.path.expanduser(path)
    if not os.path.basename(target) or os.path.isdir(target):
        raise InputError(f"{os.fspath(path)!r} is a folder; name a file.")
    if not os.path.exists(target):
        return
    if not os.path.isfile(target):
        raise InputError(f"{path} is not a plain file; choose another name.")
    if os.access(target, os.R_OK) and h5py.is_hdf5(target):
        raise InputError(f"{path} is an HDF5 file, which would be lost; choose another name.")
    if not force:
        raise InputError(f"{path} exists. Add --force to replace it, or choose another name.")
