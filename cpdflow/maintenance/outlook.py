"""How worn a component is, and when its next service is due.

The run under way gives a length by its own pace. The same forecast is tried on each earlier cycle
at the same stage, and its errors there give the bias and the range. That is then weighed against
the usual interval, which decides where services follow the calendar. Lengths are in logarithms.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from cpdflow.events.event import Time
from cpdflow.maintenance.shapes import POWERS, SHAPES, Shape, best_shape, fit_length
from cpdflow.maintenance.wear import Run, WearHistory

_RECENT = 12  # cycles; older ones say little of today's practice
ENOUGH = 3  # cycles of its own, from which a machine needs no sisters
_FEWEST = 5  # levels, which show a pace
_BRIEF = 0.2  # of the usual interval; a shorter run lies within one service of several steps
_FURTHEST = 10  # times its age, beyond which a run's pace says nothing
_CLEAR = 4.0  # standard errors, at which a first run's drift is one
# Before any cycle is seen, these deviations count for one: of the interval, of a calendar's, of
# the worn level as a share of the wear, and of the pace for each factor of e that lies ahead.
_INTERVAL, _CALENDAR, _LEVEL, _PACE = 0.3, 0.03, 0.025, 0.1
_SLACK = 2.0  # times the time that the present level leaves, beyond which no date lies
_LONG_PAST, _STILL_FRESH = 1.25, 0.5  # in calendar intervals, and in wear
_STAGES = np.linspace(0, 1, 201)
_RANGE = (0.05, 0.5, 0.95)
_NOTICE = 0.15  # the last share of a cycle, in which its service counts as due

State = Literal["", "running", "due", "overdue"]


@dataclass(frozen=True)
class Outlook:
    """How worn one component is, and when it is due.

    Attributes:
        component: the component's name.
        sensor: the indicator that it is judged by.
        as_of: the time of that indicator's last reading.
        level: its fitted level then, net of load.
        service_level: the level at which it is usually serviced, or the given limit.
        wear: 0 is freshly serviced, and 1 is `service_level`. None before the first service.
        due: when the next service is due, or None if too little is known.
        earliest, latest: the 90% range of `due`.
        basis: what `due` follows: the pace of the "wear", the usual "interval", or a "limit".
        reason: why there is no date, as a sentence.
        since: when the run under way began: the latest service, or else the first reading.
        restored: the share of the wear before it that the latest service undid, if it is known.
        state: "overdue" from `due` on, "due" shortly before, else "running"; "" with no date.
    """

    component: str
    sensor: str
    as_of: Time
    level: float
    service_level: float | None = None
    wear: float | None = None
    due: Time | None = None
    earliest: Time | None = None
    latest: Time | None = None
    basis: Literal["wear", "interval", "limit"] | None = None
    reason: str = ""
    since: Time | None = None
    restored: float | None = None
    state: State = ""

    def at(self, now: Time, notice: timedelta | None = None) -> "Outlook":
        """With its state at this time. By default it is due in the last 15% of its cycle."""
        due: Any = self.due
        if due is None:
            return self
        if notice is None or not isinstance(now, pd.Timestamp):
            notice = _NOTICE * (due - self.since)
        state: State = "overdue" if due <= now else "due" if due - now <= notice else "running"
        return replace(self, state=state)

    def to_dict(self) -> dict[str, Any]:
        """The outlook as JSON values, with ISO 8601 times."""
        return {
            name: value.isoformat() if isinstance(value, pd.Timestamp) else value
            for name, value in asdict(self).items()
        }


class _Student(NamedTuple):
    """Student's t distribution of the logarithm of a run's length."""

    centre: float
    scale: float
    freedom: float

    @classmethod
    def predicting(cls, centre: float, seen: np.ndarray, prior: float) -> "_Student":
        """For one more value like those seen, with a prior deviation that is worth one of them."""
        count = len(seen)
        variance = (prior**2 + count * seen.var()) / count
        return cls(centre, math.sqrt(variance * (1 + 1 / count)), count)

    def log_density(self, values: np.ndarray) -> np.ndarray:
        squares = ((values - self.centre) / self.scale) ** 2
        return -(self.freedom + 1) / 2 * np.log1p(squares / self.freedom)


def outlook(
    history: WearHistory, *, limit: float | None = None, sisters: Iterable[WearHistory] = ()
) -> Outlook:
    """How worn a component is, and when it is due.

    Args:
        history: one indicator's runs, from `wear_histories`.
        limit: the level at which it must be serviced. By default, where it usually is.
        sisters: the histories of machines like it. While it has fewer than three cycles of its
            own, those of the same sensor add theirs.

    Returns:
        The outlook, which has a `reason` in place of a date if too little is known.
    """
    run, cycles = history.runs[-1], _guides(history, sisters)
    ended = cycles or history.runs[:-1]
    found = Outlook(history.component, history.sensor, run.end, run.worn, since=run.start)
    if len(history.runs) > 1:
        found = replace(found, restored=history.restored(len(history.runs) - 2))
    if history.renewed:
        return replace(found, restored=None, reason="It was serviced after its last reading.")
    if limit is None and not ended:
        return replace(found, reason="No service has been seen, so its usual level is not known.")
    fresh = _usual_fresh([*cycles, run])
    worn = float(np.mean([each.worn for each in ended])) if limit is None else limit
    if (worn - fresh) * history.direction <= 0:
        cause = "Its cycles show no wear" if limit is None else "It is beyond the limit when fresh"
        return replace(found, service_level=limit, reason=f"{cause}.")
    found = replace(found, service_level=worn, wear=max((run.worn - fresh) / (worn - fresh), 0.0))
    if limit is not None:
        return _by_limit(found, history, cycles, fresh, limit)
    if not history.creeps:
        return replace(found, reason="It fails suddenly, with no steady wear to go by.")
    if not cycles:
        return replace(found, reason="One service is too few to show a cycle.")
    return _by_practice(found, history, cycles, fresh, worn)


def outlooks(
    histories: Sequence[WearHistory],
    limits: Mapping[str, float] | None = None,
    sisters: Sequence[WearHistory] = (),
) -> list[Outlook]:
    """One outlook for each component. Of its sensors' limits, the first to be reached decides."""
    limits, found = limits or {}, []
    for component in dict.fromkeys(each.component for each in histories):
        own = [each for each in histories if each.component == component]
        judged = [each for each in own if each.sensor in limits] or own[:1]
        tried = [outlook(each, limit=limits.get(each.sensor), sisters=sisters) for each in judged]
        found.append(first_due(tried) or tried[0])
    return found


def first_due(outlooks: Iterable[Outlook]) -> Outlook | None:
    """The outlook with the earliest date, or None if none has a date."""
    dated = [each for each in outlooks if each.due is not None]
    return min(dated, key=lambda each: each.due or 0, default=None)


def _guides(history: WearHistory, sisters: Iterable[WearHistory]) -> list[Run]:
    """The cycles to go by. A sister's are moved to this machine's fresh level."""
    cycles = _usable(history)
    if len(cycles) >= ENOUGH or len(history.runs) < 2:
        return cycles
    fresh, borrowed = _usual_fresh([*cycles, history.runs[-1]]), []
    kind = (history.sensor, history.direction, history.is_timed)
    for sister in sisters:
        alike = sister is not history and (sister.sensor, sister.direction, sister.is_timed) == kind
        if alike and sister.creeps and (theirs := _usable(sister)):
            offset = fresh - _usual_fresh(theirs)
            borrowed += [(-number, _moved(run, offset)) for number, run in enumerate(theirs[::-1])]
    # Every sister's latest cycle comes before any sister's last but one.
    borrowed.sort(key=lambda item: -item[0])
    return [*cycles, *(run for _, run in borrowed)][:_RECENT]


def _usable(history: WearHistory) -> list[Run]:
    cycles = [run for run in history.cycles if len(run.levels) >= _FEWEST][-_RECENT:]
    if not cycles:
        return []
    usual = np.median([run.length for run in (*cycles, history.runs[0])])
    return [run for run in cycles if run.length >= _BRIEF * usual]


def _moved(run: Run, offset: float) -> Run:
    return replace(
        run, levels=run.levels + offset, fresh=run.fresh + offset, worn=run.worn + offset
    )


def _usual_fresh(runs: Sequence[Run]) -> float:
    return float(np.mean([run.fresh for run in runs]))


def _by_practice(
    found: Outlook, history: WearHistory, cycles: list[Run], fresh: float, worn: float
) -> Outlook:
    run, lengths = history.runs[-1], np.array([each.length for each in cycles])
    logs, is_worn = np.log(lengths), (found.wear or 0) >= 1
    interval = _Student.predicting(float(logs.mean()), logs, _INTERVAL)
    shape = best_shape(cycles, SHAPES)
    slope = float(np.diff(shape(np.array([0.9, 1.0])))[0] / 0.1)
    pace, errors = _by_pace(run, cycles, shape, fresh, [worn] * (len(cycles) + 1), _LEVEL / slope)
    # Intervals that agree far better than the wear would make them are a calendar's. Two may agree
    # by chance, and do not excuse a machine that is worn.
    periods = _periods(lengths)
    if len(cycles) > 1 + is_worn and periods.std() < min(errors.std() / 2, _INTERVAL / 2):
        ages = np.array(_quantiles([_Student.predicting(periods.mean(), periods, _CALENDAR)]))
        # Long past its date and still fresh, it had a service that was too slight to see.
        if run.length > _LONG_PAST * ages[1] and (found.wear or 0) < _STILL_FRESH:
            ages += run.length // ages[1] * ages[1]
        return _dated(found, history, ages.tolist(), "interval")
    factors = [interval, pace] if pace else [interval]
    # That it has not been serviced yet says that the run is longer.
    first, middle, last = _quantiles(factors, run.length + history.spacing)
    if is_worn:
        first, middle = _crossing(history, worn)
    elif last > _FURTHEST * first:
        return replace(found, reason="Its cycles say too little yet to give a date.")
    elif pace:
        # The date closes in as the level does, however long an unusual run might go on.
        stage = max(np.interp(found.wear or 0, shape(_STAGES), _STAGES), _STAGES[1])
        middle = min(middle, run.length * (1 + _SLACK * (1 / stage - 1)) + history.spacing)
    basis = "wear" if pace or is_worn else "interval"
    return _dated(found, history, (min(first, middle), middle, last), basis)


def _periods(lengths: np.ndarray) -> np.ndarray:
    """The lengths' logarithms. Under a strict calendar, a multiple hides an unseen service."""
    divided = np.log(lengths / np.round(lengths / lengths.min()))
    is_strict = len(lengths) >= ENOUGH and divided.std() < _CALENDAR
    return divided if is_strict else np.log(lengths)


def _crossing(history: WearHistory, level: float) -> tuple[float, float]:
    """The ages between which the run under way passed a level for the last time."""
    run = history.runs[-1]
    within = np.flatnonzero((run.levels - level) * history.direction < 0)
    ages = np.r_[0, run.ages, run.length].clip(max=run.length)
    first, last = ages[within[-1] + 1 : within[-1] + 3] if len(within) else ages[:2]
    return first, last


def _by_limit(
    found: Outlook, history: WearHistory, cycles: list[Run], fresh: float, limit: float
) -> Outlook:
    run, shape = history.runs[-1], best_shape(cycles, list(POWERS.values()))
    if (found.wear or 0) >= 1:
        first, last = _crossing(history, limit)
        return _dated(found, history, (first, (first + last) / 2, last), "limit")
    pace, _ = _by_pace(
        run, cycles, shape, fresh, [limit, *(each.worn for each in cycles)], _CALENDAR
    )
    if pace is None or _drift(run) * history.direction < _CLEAR:
        return replace(found, reason="It shows no clear drift towards the limit yet.")
    if pace.centre > math.log(_FURTHEST * run.length):
        return replace(found, reason="At this pace the limit is too far off to date.")
    pace = pace._replace(scale=math.hypot(pace.scale, 1 / _drift(run)))
    return _dated(found, history, _quantiles([pace], run.length + history.spacing), "limit")


def _by_pace(
    run: Run, cycles: list[Run], shape: Shape, fresh: float, ends: list[float], least: float
) -> tuple[_Student | None, np.ndarray]:
    """The run's length by its pace, and the errors of that forecast in the earlier cycles.

    `ends` has the level that ends the run, then that of each cycle. `least` is the deviation that
    is expected even of a forecast on the last day.
    """
    has_pace = len(run.levels) >= _FEWEST
    length = fit_length(run.ages, run.levels, shape, fresh, ends[0]) if has_pace else math.inf
    stage = run.length / length
    if cycles and has_pace:
        # A run that seems to stand still would otherwise be tested on a few first readings.
        stage = max(stage, min(run.length / max(each.length for each in cycles), 1) / 2)
    errors = []
    for cycle, end in zip(cycles, ends[1:], strict=True):
        seen = max(int(np.searchsorted(cycle.ages, stage * cycle.length)), _FEWEST)
        fitted = fit_length(cycle.ages[:seen], cycle.levels[:seen], shape, fresh, end)
        errors.append(math.log(cycle.length / fitted))
    if not has_pace:
        return None, np.array(errors)
    prior = math.hypot(least, _PACE * math.log(min(stage, 1)))
    if not errors:
        return _Student(math.log(length), 2 * prior, ENOUGH), np.array(errors)
    centre = math.log(length) + float(np.mean(errors))
    return _Student.predicting(centre, np.array(errors), prior), np.array(errors)


def _drift(run: Run) -> float:
    """The slope of a run's levels in standard errors, allowing for residuals that persist."""
    ages, levels = run.ages - run.ages.mean(), run.levels - run.levels.mean()
    slope = ages @ levels / (ages @ ages)
    residuals = levels - slope * ages
    if not (squares := residuals @ residuals):
        return math.copysign(math.inf, slope) if slope else 0.0
    memory = np.clip(residuals[1:] @ residuals[:-1] / squares, 0, 0.9)
    variance = squares / (len(ages) - 2) / (ages @ ages) * (1 + memory) / (1 - memory)
    return float(slope / math.sqrt(variance))


def _quantiles(factors: Sequence[_Student], shortest: float = 0.0) -> tuple[float, ...]:
    """The range and the median of a length, given evidence that is taken to be independent."""
    reach = math.log(_FURTHEST)
    low = math.log(shortest) if shortest else min(each.centre for each in factors) - reach
    grid = np.linspace(low, max(low, *(each.centre for each in factors)) + reach, 4000)
    weights = np.sum([each.log_density(grid) for each in factors], axis=0)
    shares = np.cumsum(np.exp(weights - weights.max()))
    return tuple(np.exp(np.interp(_RANGE, shares / shares[-1], grid)))


def _dated(found: Outlook, history: WearHistory, ages: Sequence[float], basis: Any) -> Outlook:
    earliest, due, latest = map(history.time_at, ages)
    return replace(found, due=due, earliest=earliest, latest=latest, basis=basis).at(found.as_of)
