"""Machines in groups, one for each mapped task, and what became of a group. No Airflow here."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from cpdflow.fleet import Outcome

# A task takes seconds to start, and a quiet machine milliseconds to run, so groups are large.
_USUAL_SIZE = 500
_FEWEST_GROUPS = 4
_MOST_CAUSES = 20


class StepSummary(TypedDict):
    """A step's counts, for XCom. `causes` has the errors of the first few failed machines."""

    machines: int
    readings: int
    searched: int
    new_events: int
    alarms: int
    failed: list[str]
    causes: dict[str, str]


def split(names: Sequence[str], size: int | None, most_groups: int) -> list[list[str]]:
    """Even groups, in order, of at most `size` machines unless that would make too many."""
    count = math.ceil(len(names) / (size or _USUAL_SIZE))
    if size is None:
        count = max(count, _FEWEST_GROUPS)
    count = min(count, most_groups, len(names))
    ends = [len(names) * group // count for group in range(1, count + 1)]
    return [list(names[start:end]) for start, end in pairwise([0, *ends])]


def summarise(outcomes: Sequence[Outcome]) -> StepSummary:
    """Add up the outcomes of one or more steps. A machine's first error is its cause."""
    errors: dict[str, str] = {}
    for outcome in outcomes:
        if outcome.error is not None:
            errors.setdefault(outcome.machine, outcome.error)
    return StepSummary(
        machines=len({outcome.machine for outcome in outcomes}),
        readings=sum(outcome.readings for outcome in outcomes),
        searched=sum(outcome.searched for outcome in outcomes),
        new_events=sum(len(outcome.new_events) for outcome in outcomes),
        alarms=sum(len(outcome.alarms) for outcome in outcomes),
        failed=list(errors),
        causes=dict(list(errors.items())[:_MOST_CAUSES]),
    )


def failures(summaries: Iterable[StepSummary]) -> tuple[int, str]:
    """How many machines failed in any step, and a line on each of the first few."""
    failed: set[str] = set()
    causes: dict[str, str] = {}
    for summary in summaries:
        failed.update(summary["failed"])
        causes = summary["causes"] | causes
    lines = [f"{name}: {causes[name]}" for name in sorted(causes)[:_MOST_CAUSES]]
    if len(failed) > len(lines):
        lines.append(f"The report gives the causes for {len(failed) - len(lines):,} more.")
    return len(failed), "\n".join(lines)
