"""Run a user's Python file, so that it can register solvers."""

import runpy
import sys
import traceback
from pathlib import Path

from railsim import solvers
from railsim.errors import InputError


def load_plugin(file: str) -> None:
    path, before = Path(file).expanduser(), solvers.names()
    if not path.is_file():
        raise InputError(f"--plugin {file}: there is no such file.")
    sys.path.append(str(path.absolute().parent))  # so that it can import its neighbours
    try:
        runpy.run_path(str(path), run_name=path.stem)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f"{file}, line {lines[-1]}" if lines else file
        raise InputError(f"{place}: {type(error).__name__}: {error}") from None
    if solvers.names() == before:
        raise InputError(f'{file} registers no new solver. Let it call railsim.solvers.register("name", function).')
