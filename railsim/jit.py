"""The one way that railsim compiles with numba.

numba's own cache misses an edit to a callee in another file and then runs stale code. So each layer's
cache folder is named by a hash of its sources and of those of the layers below it.
"""

import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from time import perf_counter
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core import compiler, event, registry, types
from numba.extending import overload_method, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

_PACKAGE = Path(__file__).parent
_COMPILED_LAYERS = ("solvers", "contact", "wheelrail", "dynamics")
# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}
_METHODS: dict[tuple[type, str], Any] = {}


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. numba enforces that, and counts no references in it."""
    return _compile(function, allocating=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes arrays and hands them to kernels. A view from `lanes.py` keeps no array alive."""
    return _compile(function, allocating=True)


def inner(function: Function) -> Function:
    """Like `kernel` for a kernel that calls it. For Python it remains a plain function."""
    return cast(Function, register_jitable(**_callee_options(allocating=False))(function))


def inlined(function: Function) -> Function:
    """Like `inner`, with a copy at each call, so that a constant argument is compiled in."""
    return cast(Function, register_jitable(forceinline=True, **_callee_options(allocating=False))(function))


def allocating_inner(function: Function) -> Function:
    return cast(Function, register_jitable(**_callee_options(allocating=True))(function))


def method(function: Function, allocating: bool = False) -> Function:
    """Like `kernel`, for a function that kernels may also call as a method of its first argument, a named tuple."""

    name, options = function.__name__, _callee_options(allocating)
    _METHODS[next(iter(function.__annotations__.values())), name] = function

    def choose(instance: Any, *_: Any) -> Any:
        """numba asks only one overload of a name, whatever the class."""
        return _METHODS.get((instance.instance_class, name))

    choose.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    overload_method(types.BaseNamedTuple, name, jit_options=options, strict=False)(choose)
    return _compile(function, allocating)


def allocating_method(function: Function) -> Function:
    return method(function, allocating=True)


def compiled_as(substitute: Function) -> Callable[[Function], Function]:
    """Mark a Python function in whose place kernels call `substitute`, a kernel with the same arguments."""

    def mark(function: Function) -> Function:
        function._numba_type_ = substitute._numba_type_  # type: ignore[attr-defined]
        return function

    return mark


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if anything has to be compiled inside the block."""

    class Listener(event.Listener):
        announced = False

        def on_start(self, _: event.Event) -> None:
            if not self.announced:
                self.announced = True
                announce()

        def on_end(self, _: event.Event) -> None:
            """Only the start matters."""

    with event.install_listener("numba:compile", Listener()):
        yield


def without_compilation(job: Callable[[], Result]) -> tuple[Result, float]:
    """The job's result, and the seconds lost. If code had to be compiled or loaded for it, it is done again."""
    began, held = perf_counter(), event.TimingListener()
    with event.install_listener("numba:compiler_lock", held):
        result = job()
    if not held.done:
        return result, 0.0
    lost = perf_counter() - began
    return job(), lost


@cache
def cache_root() -> Path | None:
    """The first writable place for compiled code, or None if there is none."""
    for folder in _cache_candidates():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is executed, so a folder of another user's will not do.
            if not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid():
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        except OSError:
            continue
    return None


def _cache_candidates() -> Iterator[Path]:
    if chosen := os.environ.get("RAILSIM_CACHE"):
        yield Path(chosen).absolute()
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    home_cache = Path(base or os.path.expanduser("~/.cache"))
    if home_cache.is_absolute():
        yield home_cache / "railsim"
    try:
        yield Path(tempfile.gettempdir()) / f"railsim-{os.getuid() if hasattr(os, 'getuid') else 'cache'}"
    except OSError:
        return


@cache
def _source_hash(layer: str) -> str:
    digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode() + Path(__file__).read_bytes())
    for name in _COMPILED_LAYERS[: _COMPILED_LAYERS.index(layer) + 1]:
        for source in sorted((_PACKAGE / name).glob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


class _ForLinking(compiler.Compiler):
    """Leaves a callee as unoptimised code for LLVM, to be compiled as part of the kernel that Python calls.

    numba would optimise it and make machine code of it, and again at each level of calls above it.
    """

    def define_pipelines(self) -> Any:
        library = _new_library(self.state)

        def finish() -> None:
            library._finalized, library._codegen = True, SimpleNamespace(set_env=_nothing)

        library._optimize_final_module, library._finalize_final_module = _nothing, finish
        library.get_pointer_to_function = lambda _: library.finalize() or 0
        return super().define_pipelines()


class _SelfContained(compiler.Compiler):
    """Gives each kernel private copies of the functions that it calls.

    numba links them as weak symbols, and optimises each copy anew. Which copy ran, and with it the round-off, would
    depend on what the process had compiled or loaded before: a resumed run would differ from an unbroken one.
    """

    def define_pipelines(self) -> Any:
        library = _new_library(self.state)
        library.enable_object_caching()
        optimise = library._optimize_final_module

        def privatise_and_optimise() -> None:
            for function in library._final_module.functions:
                if function.linkage.name == "linkonce_odr":
                    function.linkage = "private"  # an "internal" one would still capture other code's weak symbols
            optimise()

        library._optimize_final_module = privatise_and_optimise
        return super().define_pipelines()


def _new_library(state: Any) -> Any:
    library = state.library = state.targetctx.codegen().create_library(state.func_id.func_qualname)
    library._optimize_functions = lambda module: setattr(module, "data_layout", library.codegen._data_layout)
    return library


def _nothing(*_: Any) -> None:
    """In place of a step that is left out."""


class _Kernel(registry.CPUDispatcher):
    """Python calls it as machine code from the cache. Other kernels see its callee, and link that in."""

    @cached_property
    def callee(self) -> Any:
        options = _callee_options(self.targetoptions["_nrt"])
        return numba.njit(self.py_func, no_cpython_wrapper=True, **options)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.callee)


def _callee_options(allocating: bool) -> dict[str, Any]:
    return {"pipeline_class": _ForLinking, "_nrt": allocating, **_OPTIONS}


def _compile(function: Function, allocating: bool) -> Function:
    dispatcher = numba.njit(function, pipeline_class=_SelfContained, nogil=True, _nrt=allocating, **_OPTIONS)
    dispatcher.__class__ = _Kernel
    if root := cache_root():
        layer = function.__module__.split(".")[1]
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(root / f"{layer}-{_source_hash(layer)}")
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = users_folder
        # A full disk only costs the next run a compilation.
        dispatcher._cache.save_overload = _ignoring_disk_errors(dispatcher._cache.save_overload)
    return cast(Function, dispatcher)


def _ignoring_disk_errors(save: Callable[..., None]) -> Callable[..., None]:
    def try_to_save(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    return try_to_save
