"""The `kernel` decorator: numba with a disk cache that cannot go stale.

Numba checks only the file that holds a function, and so misses a change to a constant or a kernel
imported from another. Here the cache folder is named after the source of the module and of every
bitsim module that it imports.
"""

import functools
import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
from numba.core import event

from bitsim.resources import PACKAGE, cache_folder

Record: TypeAlias = Any
"""One element of a structured array. A kernel reads its fields as attributes."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
_IMPORT = re.compile(r"^from (bitsim[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: _Function) -> _Function:
    """Compile a function on its first call. NaN keeps its meaning; dividing by zero gives inf."""
    folder = cache_folder("kernels") / _fingerprint(Path(function.__code__.co_filename))
    config = cast(Any, numba.config)
    users_choice, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))
    finally:
        config.CACHE_DIR = users_choice


@functools.cache
def _fingerprint(path: Path) -> str:
    seen, waiting = {path}, [path]
    while waiting:
        fresh = _imported_files(waiting.pop()) - seen
        seen |= fresh
        waiting += fresh
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(seen))).hexdigest()[:16]


@functools.cache
def _imported_files(path: Path) -> frozenset[Path]:
    files = set()
    for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        base = PACKAGE.parent.joinpath(*module.split("."))
        files |= {base.with_suffix(".py"), base / "__init__.py"}
        files |= {base / f"{name}.py" for name in re.findall(r"\w+", names)}
    return frozenset(file for file in files if file.is_file())


class _CompileNotice(event.Listener):
    """Explains the wait, once, when one of our kernels is not in the cache."""

    given = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.given and module.startswith("bitsim."):
            self.given = True
            print("Compiling, once only. This takes up to a minute.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
