"""Wording that messages and pages share."""

from collections.abc import Sequence
from typing import SupportsInt


def counted(count: SupportsInt, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "service"), counted(1200, "reading")
    ('1 service', '1,200 readings')
    """
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """Names for a note, cut short when there are many."""
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
