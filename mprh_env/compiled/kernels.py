"""`kernel` compiles a function for other kernels to call; `entry` makes one callable from Python.

Both take their signature from the annotations, so each compiles once. Neither can allocate.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import config
from numba.core.registry import CPUDispatcher

from mprh_env.compiled.cache import announce, load_or_compile
from mprh_env.compiled.structs import numba_type

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "error_model": "numpy"}
# Private to numba. They only save time, so one that it no longer knows is left out.
_PRIVATE_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
_KNOWN = getattr(getattr(CPUDispatcher, "targetdescr", None), "options", None)
_UNKNOWN = [name for name in _PRIVATE_OPTIONS if not hasattr(_KNOWN, name)]
_KERNEL_OPTIONS = _OPTIONS | {k: v for k, v in _PRIVATE_OPTIONS.items() if k not in _UNKNOWN}
_ENTRY_OPTIONS = {k: v for k, v in _KERNEL_OPTIONS.items() if k != "no_cpython_wrapper"}


def kernel(function: Function) -> Function:
    """Compile `function` for use inside other kernels."""
    if config.DISABLE_JIT:
        return function
    return cast(Function, _Kernel(function, targetoptions=dict(_KERNEL_OPTIONS)))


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

    def compile(self, signature: Any) -> Any:
        # The annotations hold even if numba stops calling the private method above.
        return super().compile(_argument_types(self.py_func))

    def __call__(self, *arguments: Any) -> None:
        raise TypeError(f"{self.py_func.__name__} is a kernel; wrap it in entry() to call it")


class _Entry:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    # A method would add a Python frame to every step.
    __call__ = property(operator.attrgetter("_compiled"))

    @functools.cached_property
    def _compiled(self) -> Any:
        if _UNKNOWN:
            options = ", ".join(_UNKNOWN)
            announce(f"numba {numba.__version__} has no option {options}; the engine may be slower")
        dispatcher = CPUDispatcher(self._function, targetoptions={**_ENTRY_OPTIONS, "nogil": True})
        # The compiled function itself: the dispatcher would inspect the arguments on each call.
        compiled, self._owner = load_or_compile(dispatcher, _argument_types(self._function))
        return compiled
