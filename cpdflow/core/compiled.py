"""The decorator for every hot loop: numba, without the GIL, with a disk cache that is never stale.

numba judges a cached function by its own file alone, so it misses an edit to a function that it
calls. Each package's cache therefore lives in a folder named after the sources of that package
and of those that define costs. The folder is outside the installation, which may be read-only.
"""

import functools
import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

_PACKAGE = Path(__file__).parent.parent
# Nothing is called as a C function, and writing that wrapper takes time.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_NOTICE = "Compiling, which takes some seconds. Later runs reuse the result."


class _Notice(event.Listener):
    """Says once why the process pauses. Loading from the cache is no such event."""

    is_due = True

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if self.is_due and str(module).startswith("cpdflow."):
            self.is_due, log = False, logging.getLogger("cpdflow")
            if log.isEnabledFor(logging.INFO):
                log.info(_NOTICE)
            elif "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty()):
                print(f"cpdflow: {_NOTICE}", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


notice = _Notice()
event.register("numba:compile", notice)


def compiled(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile `function` with `numba.njit`. Use as `@compiled` or `@compiled(inline="always")`."""
    if function is None:
        return functools.partial(compiled, **options)
    parts = function.__module__.split(".")[1:]
    folder = _cache_folder("/".join(parts[: 2 if parts[:2] == ["core", "model"] else 1]))
    options = {**_OPTIONS, "cache": folder is not None, **options}
    # numba reads this setting while it decorates; other people's functions keep their own folder.
    previous = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(folder or "")  # type: ignore[attr-defined]
    try:
        return numba.njit(**options)(function)
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]


@functools.cache
def _cache_folder(subpackage: str) -> Path | None:
    """The first writable place for a subpackage's cache, or None to compile on every start."""
    digest = hashlib.sha256()
    for name in sorted({"core", "compat", subpackage}):
        for source in sorted((_PACKAGE / name).rglob("*.py")):
            if source.parent.name != "model" or subpackage not in ("core", "offline", "compat"):
                digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = [os.environ.get("NUMBA_CACHE_DIR"), user_cache]
    for root in [*filter(None, roots), None]:
        try:
            base = Path(root) / "cpdflow" if root else _private_temporary_folder()
            folder = base / f"{Path(subpackage).name}-{digest.hexdigest()[:16]}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _private_temporary_folder() -> Path:
    """The cache holds code, so a folder that another user could write to is refused."""
    if not hasattr(os, "getuid"):
        return Path(tempfile.gettempdir()) / "cpdflow"  # per user on Windows
    folder = Path(tempfile.gettempdir()) / f"cpdflow-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o022:
        raise PermissionError(f"{folder} is not private")
    return folder
