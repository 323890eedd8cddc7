"""`kernel` compiles a function for other kernels to call; `entry` makes one callable from Python.

Both take their signature from the annotations, so each compiles once. Neither can allocate.
"""

import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import config
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher

from mprh_env.compiled.structs import numba_type

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_FOLDERS_WITH_KERNELS = ("compiled", "problem", "engine", "search")


def kernel(function: Function) -> Function:
    """Compile `function` for use inside other kernels."""
    if config.DISABLE_JIT:
        return function
    return cast(Function, _Kernel(function, targetoptions={**_OPTIONS, "no_cpython_wrapper": True}))


def entry(function: Function) -> Function:
    """Compile a function or kernel on its first call from Python. It runs without the GIL."""
    if config.DISABLE_JIT:
        return function
    return cast(Function, _Entry(getattr(function, "py_func", function)))


def _argument_types(function: Callable[..., Any]) -> tuple[Any, ...]:
    annotations = function.__annotations__.items()
    return tuple(numba_type(kind) for name, kind in annotations if name != "return")


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(_argument_types(self.py_func), {})

    def __call__(self, *arguments: Any) -> None:
        raise TypeError(f"{self.py_func.__name__} is a kernel; wrap it in entry() to call it")


class _Entry:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any) -> Any:
        return self._compiled(*arguments)

    @functools.cached_property
    def _compiled(self) -> Any:
        self._dispatcher = CPUDispatcher(self._function, targetoptions={**_OPTIONS, "nogil": True})
        try:
            self._dispatcher._cache = _EngineCache(self._function)
        except RuntimeError:
            _announce("for this run only, as no cache folder is writable (set NUMBA_CACHE_DIR)")
        # The compiled function itself: the dispatcher would inspect the arguments on each call.
        return self._dispatcher.compile(_argument_types(self._function))


class _EngineCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache watches only the caller's file. This one watches every file with kernels."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _SOURCES_DIGEST

    def load_overload(self, signature: Any, context: Any) -> Any:
        cached = super().load_overload(signature, context)
        if cached is None:
            _announce("and caching it for later runs")
        return cached

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except OSError as error:
            _announce(f"for this run only, as the cache cannot be written ({error.strerror})")


@functools.cache
def _announce(when: str) -> None:
    print(f"mprh-env: compiling the engine parts needed (half a minute) {when}.", file=sys.stderr)


def _digest_sources() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for folder in _FOLDERS_WITH_KERNELS:
        for path in sorted((package / folder).rglob("*.py")):
            source = path.read_bytes()
            if b"mprh_env.compiled" in source or folder in ("compiled", "engine"):
                digest.update(source)
    return digest.hexdigest()


_SOURCES_DIGEST = _digest_sources()
