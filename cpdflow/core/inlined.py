"""The decorators for the small functions that compiled loops call."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import register_jitable

from cpdflow.core.compiled import compiled

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime, passing an array costs no reference counting, but none can be allocated.
INLINE_OPTIONS: Any = {"forceinline": True, "_nrt": False, "error_model": "numpy"}


def inlined(function: Function) -> Function:
    """Inline `function` into compiled callers. For Python callers it stays plain Python."""
    return register_jitable(**INLINE_OPTIONS)(function)


def outlined(function: Callable[..., Any]) -> Any:
    """Compile a long `function` once. Called from an inlined one, it would be copied into each."""
    return compiled(function, _nrt=False, forceinline=False, no_cpython_wrapper=True)
