"""Runs the cases of a sweep in processes on this machine. Each writes its own result file."""

import multiprocessing
import os
import signal
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from railsim.errors import ComputationError, InputError
from railsim.studies.sweep_task import CaseLost, run_case

_ATTEMPTS = 3  # at a case whose process dies
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAILSIM_THREADS")

_stop_flag: Any = None  # in a worker: set by the sweep to end the case after its current step


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalPool:
    """One executor for each process, so that a process that dies takes no other case with it."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._context = multiprocessing.get_context("spawn")
        self._stop = self._context.RawValue("b", 0)
        self._idle: list[ProcessPoolExecutor] = []
        self._busy: dict[Future[Any], ProcessPoolExecutor] = {}
        self._deaths: Counter[Path] = Counter()
        self._compiled: set[tuple[Any, ...]] = set()

    def capacity(self) -> int:
        return self._jobs

    def submit(self, inputs: Mapping[str, Any], path: Path) -> Future[Any]:
        self._compile_for(inputs)
        while True:
            executor = self._idle.pop() if self._idle else self._new_worker()
            with suppress(BrokenProcessPool):  # it died while idle
                future = executor.submit(_work, inputs, path)
                self._busy[future] = executor
                return future

    def collect(self, future: Future[Any], path: Path) -> None:
        executor = self._busy.pop(future)
        if not isinstance(future.exception(), BrokenProcessPool):
            self._idle.append(executor)
            return future.result()
        executor.shutdown()
        self._deaths[path] += 1
        if self._deaths[path] < _ATTEMPTS:
            raise CaseLost
        raise ComputationError(f"Its process died {_ATTEMPTS} times; the machine may be short of memory.")

    def close(self) -> None:
        """Cases under way finish their step, and can be resumed."""
        self._stop.value = 1
        for executor in (*self._idle, *self._busy.values()):
            executor.shutdown()

    def _compile_for(self, inputs: Mapping[str, Any]) -> None:
        """Run one short step here, so that the workers find the code that these settings need in the cache."""
        contact, dynamics = inputs["scenario"]["contact"], inputs["scenario"]["dynamics"]
        kind = (contact["solver"], contact["formulation"], dynamics["contact"])
        if kind not in self._compiled:
            self._compiled.add(kind)
            short = {**inputs["scenario"], "steps": 1, "duration": min(inputs["scenario"]["duration"], 1e-3)}
            with suppress(InputError, ComputationError, OSError), tempfile.TemporaryDirectory() as folder:
                run_case({**inputs, "scenario": short}, Path(folder) / "trial.h5")  # a fault will show in the case

    def _new_worker(self) -> ProcessPoolExecutor:
        executor = ProcessPoolExecutor(1, self._context, _prepare_worker, (self._stop,))
        with _inheritance():
            executor.submit(int)  # starts the process
        return executor


@contextmanager
def _inheritance() -> Iterator[None]:
    """A process started inside the block has one thread, and leaves Ctrl-C to the sweep even while it starts up."""
    environment = {name: os.environ.get(name) for name in _ONE_THREAD}
    os.environ.update(dict.fromkeys(_ONE_THREAD, "1"))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if hasattr(signal, "pthread_sigmask") else None
    try:
        yield
    finally:
        for name, value in environment.items():
            os.environ.pop(name)
            if value is not None:
                os.environ[name] = value
        if mask is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _prepare_worker(stop_flag: Any) -> None:
    global _stop_flag
    _stop_flag = stop_flag
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _work(inputs: Mapping[str, Any], path: Path) -> None:
    with suppress(KeyboardInterrupt):  # the sweep sees from the file that the case is not finished
        run_case(inputs, path, lambda: bool(_stop_flag.value))
