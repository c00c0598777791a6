"""railsim as a real process, for tests that signal or limit it."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from railsim.results.run import open_run


@contextmanager
def started(module, *arguments, file_size_limit=None, **options):
    """`python -m module` in a process group of its own. It is killed at the end of the block, if it still runs."""

    def prepare():
        import resource

        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background job would ignore it
        if file_size_limit:
            resource.setrlimit(resource.RLIMIT_FSIZE, (file_size_limit, file_size_limit))

    command = [sys.executable, "-m", module, *map(str, arguments)]
    options = {
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
        "text": True,
        "cwd": Path(__file__).parent,
        **options,
    }
    with subprocess.Popen(command, preexec_fn=prepare, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, process):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + 600
    while not (found := condition()):
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def steps_in(path):
    if not path.exists():
        return 0
    with open_run(path) as run:
        return run.steps
