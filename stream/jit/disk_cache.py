"""The cache of compiled kernels on disk.

Numba rebuilds a cached function when its own file changes or moves, but not when a function that it
calls changes. Here a module's kernels are stored under a digest of its source and of all that it
imports from the engine. So they are never stale, and serve every copy of that source.

Only imports written as `from stream... import` at the start of a line are followed, and never
through a package's `__init__.py`. A kernel imported in any other way could go stale.
"""

import hashlib
import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

import numba
from numba.core.caching import FunctionCache, _CacheLocator
from numba.core.runtime import rtsys

_ENGINE = Path(__file__).parent.parent
_WRITABLE: set[str] = set()
_IMPORT = re.compile(rb"^from stream\b([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


class Locator(_CacheLocator):  # type: ignore[misc]
    """Tells Numba in which folder a function's compiled code belongs."""

    def __init__(self, function: Any, file: str, root: Path) -> None:
        self._py_file, self._line, self._root = file, function.__code__.co_firstlineno, root

    @classmethod
    def from_function(cls, function: Any, file: str) -> Self | None:
        """Use the user's cache, or else a folder beside the source; None if neither is writable."""
        user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        preferred = Path(numba.config.CACHE_DIR or Path(user_cache, "driftline", "kernels"))
        for root in (preferred, _ENGINE / "__pycache__"):
            with suppress(OSError):
                (locator := cls(function, file, root)).ensure_cache_path()
                return locator
        return None

    def ensure_cache_path(self) -> None:
        """Create the folder. Numba tests it by writing a file, so do that once for each folder."""
        if (path := self.get_cache_path()) not in _WRITABLE or not Path(path).is_dir():
            super().ensure_cache_path()
            _WRITABLE.add(path)

    def get_cache_path(self) -> str:
        return str(self._root / digest_of(Path(self._py_file)))

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return str(self._line)


class Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load a kernel without importing all that Numba can compile, which takes longer."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


@cache
def digest_of(module: Path) -> str:
    """Return a digest of a module and of all the engine's modules that it imports, at any depth."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    reached = [module]
    for each in reached:
        source, imported = _read(each)
        digest.update(source)
        reached += [other for other in imported if other not in reached]
    return digest.hexdigest()[:16]


@cache
def _read(module: Path) -> tuple[bytes, list[Path]]:
    """Return a digest of a module's source, and the engine's modules that it imports."""
    source, found = module.read_bytes(), list[Path]()
    for dotted, names in _IMPORT.findall(source):
        place = _ENGINE.joinpath(*dotted.decode().split("."))
        found += [place / name for name in re.findall(r"\w+", names.decode()) if place.is_dir()]
        found.append(place)
    files = (each.with_suffix(".py") for each in found)
    return hashlib.sha256(source).digest(), [each for each in files if each.is_file()]
