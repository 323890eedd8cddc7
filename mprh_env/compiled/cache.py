"""Compiled entries, kept on disk between runs.

Numba's own cache watches only the caller's source file, and trusts whatever it reads. Here an
entry is one file, in the folder that numba would use. It begins with a checksum of the code and of
all that the code was made from, so a stale or damaged file is never unpickled, only replaced.
Numba's means to store code are private: if they fail, the entry is compiled for this run only.
"""

import contextlib
import functools
import hashlib
import inspect
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba

_PACKAGE = Path(__file__).parents[1]
_FOLDERS_WITH_KERNELS = ("compiled", "problem", "engine", "search")
_IMPORT = re.compile(rb"^from mprh_env\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_CONSTANT = re.compile(rb"\b[A-Z][A-Z0-9_]+\b")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def load_or_compile(dispatcher: Any, signature: tuple[Any, ...]) -> tuple[Any, object]:
    """The compiled function, and what must stay alive for as long as it is called."""
    try:
        file = _CacheFile(dispatcher)
        loaded = file.load()
        if loaded is not None:
            return loaded.entry_point, loaded
    except Exception as error:
        _announce_compiling(f"for this run only, as {_cause(error)}")
        return dispatcher.compile(signature), dispatcher
    _announce_compiling("and caching it for later runs")
    compiled = dispatcher.compile(signature)
    try:
        file.save(dispatcher.overloads[signature])
    except Exception as error:
        announce(f"the engine was compiled for this run only, as {_cause(error)}")
    return compiled, dispatcher


class _CacheFile:
    def __init__(self, dispatcher: Any) -> None:
        from numba.core.caching import CompileResultCacheImpl

        function, self._context = dispatcher.py_func, dispatcher.targetctx
        try:
            self._format = CompileResultCacheImpl(function)
        except RuntimeError:
            raise OSError("no cache folder is writable") from None
        # Machines that share a folder, and closures of one function, each have their own file.
        variant = repr((self._context.codegen().magic_tuple(), _identity(function)))
        name = f"{self._format.filename_base}.{hashlib.sha256(variant.encode()).hexdigest()[:12]}"
        self._path = Path(self._format.locator.get_cache_path(), f"{name}.nbc")
        versions = numba.__version__, llvmlite.__version__
        options = sorted(dispatcher.targetoptions.items())
        self._origin = repr((name, versions, options, _SOURCES_DIGEST)).encode()
        self._origin += Path(inspect.getfile(function)).read_bytes()

    def load(self) -> Any:
        """Numba's compile result, or None if the file is absent, stale or damaged."""
        from numba.core.compiler_lock import global_compiler_lock

        try:
            content = self._path.read_bytes()
        except OSError:
            return None
        checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != self._checksum(code):
            return None
        with global_compiler_lock:
            self._context.refresh()
            return self._format.rebuild(self._context, pickle.loads(code))

    def save(self, result: Any) -> None:
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.serialize import dumps

        with global_compiler_lock:
            if not self._format.check_cachable(result):
                return
            code = dumps(self._format.reduce(result))
        draft = self._path.with_name(f"{uuid.uuid4().hex}.tmp")
        try:
            draft.write_bytes(self._checksum(code) + code)
            draft.replace(self._path)
        except OSError as error:
            raise OSError(f"{self._path.parent} cannot be written: {error.strerror}") from error
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()

    def _checksum(self, code: bytes) -> bytes:
        return hashlib.sha256(self._origin + code).digest()


def _identity(function: Callable[..., Any]) -> tuple[Any, ...]:
    """Tells a function from others of its name, by the values and kernels that it closes over."""
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    held = [getattr(value, "py_func", value) for value in cells]
    parts = [_identity(each) if inspect.isfunction(each) else pickle.dumps(each) for each in held]
    return function.__module__, function.__qualname__, *parts


def _cause(error: Exception) -> str:
    if isinstance(error, OSError):
        return f"{error} (set NUMBA_CACHE_DIR)"
    return f"the cache does not work with numba {numba.__version__} ({error!r})"


def _announce_compiling(when: str) -> None:
    announce(f"compiling the engine parts needed (half a minute) {when}")


@functools.cache
def announce(message: str) -> None:
    """Tell the user, once in a process."""
    print(f"mprh-env: {message}.", file=sys.stderr)


def _digest_sources() -> str:
    """A hash of the files with kernels, and of those whose constants they freeze into the code."""
    waiting = [
        path
        for folder in _FOLDERS_WITH_KERNELS
        for path in (_PACKAGE / folder).rglob("*.py")
        if folder in ("compiled", "engine") or b"mprh_env.compiled" in path.read_bytes()
    ]
    sources: dict[Path, bytes] = {}
    while waiting:
        path = waiting.pop()
        if path not in sources and path.is_file():
            sources[path] = path.read_bytes()
            for module, names in _IMPORT.findall(sources[path]):
                if _CONSTANT.search(names):
                    stem = _PACKAGE.joinpath(*module.decode().split("."))
                    waiting += [stem.with_suffix(".py"), stem / "__init__.py"]
    return hashlib.sha256(b"".join(sources[path] for path in sorted(sources))).hexdigest()


_SOURCES_DIGEST = _digest_sources()
