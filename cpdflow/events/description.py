"""From changes in rows and fits to events in the user's times and units."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from cpdflow.core.model.kalman import LEVEL, LEVEL_SHOCK, MEMORY, PERSISTENCE, WALK, WHITE, smooth
from cpdflow.core.model.robust import deviation, median
from cpdflow.core.model.tails import OUTLIER
from cpdflow.events.event import Event, SensorChange
from cpdflow.events.fits import Fit
from cpdflow.events.selection import Change
from cpdflow.events.shifts import slope
from cpdflow.events.signal import Signal

_GAP = 1.5  # usual spacings
_SLOW = 8.0  # readings; a memory longer than this looks like drift to a person


class Course:
    """One sensor's fitted level, and what each change that moved it did."""

    def __init__(
        self, signal: Signal, fit: Fit, changes: Sequence[Change], services: Collection[Change]
    ) -> None:
        self.signal, self.fit, self.services = signal, fit, services
        self.spans = {each: self._span(each) for each in changes if fit in each.moved}
        kinds = {each: each.lead.kind for each in self.spans}
        self.levels = self._levels(
            [self.spans[each] for each in kinds if kinds[each] in ("step", "excursion")]
        )
        self.ordinary = np.ones(len(self.levels), dtype=bool)
        for each in kinds:
            self.ordinary[slice(*map(fit.position, self.spans[each]))] = False
        self.lasting = sorted(self.spans[each] for each in kinds if kinds[each] != "excursion")
        self.serviced = sorted(self.spans[each] for each in kinds if each in services)

    def sensor_change(self, change: Change) -> SensorChange:
        """What a change did. A service's wear rates span the runs from service to service."""
        fit, clock, kind = self.fit, self.signal.clock, change.lead.kind
        first, last = self.spans[change]
        bounds = self.serviced if change in self.services else self.lasting
        start = max(
            (end for _, end in bounds[: bisect_left(bounds, (first, last))][-1:]), default=0
        )
        later = bounds[bisect_right(bounds, (first, last)) :][:1]
        end = min((begin for begin, _ in later), default=len(clock))
        old, new = (
            slope(fit, fit.position(low), fit.position(high), self.ordinary)
            for low, high in ((start, first), (last, end))
        )
        before = self._level(max(fit.position(first) - 1, 0), -1)
        after = self._level(min(fit.position(last), len(self.levels) - 1), 1)
        noise, centre = self.noise, fit.centre
        if kind == "spread":
            before, after = self._scatter(start, first), self._scatter(last, end)
            noise, centre = max(min(before, after), 1e-9), 0.0
        elif kind == "excursion":
            after = self._furthest(first, last, before)
        size = after - before
        if kind == "slope":  # how far the sensor comes from where the old drift led
            size = (new - old) * (clock[end - 1] - clock[last])
        per_day = float(fit.scale * self.signal.rows_per_day)
        return SensorChange(
            name=str(fit.name),
            before=float(before * fit.scale + centre),
            after=float(after * fit.scale + centre),
            size=float(size / noise),
            slope_before=old * per_day,
            slope_after=new * per_day,
        )

    def fitted(self) -> np.ndarray:
        """The level at every row of the signal. No line is drawn across a change."""
        fit, clock = self.fit, self.signal.clock
        rows = np.unique([0, *(row for span in self.spans.values() for row in span), len(clock)])
        bounds = np.searchsorted(fit.rows, rows)
        column = np.full(len(clock), np.nan)
        for start, end, low, high in zip(rows, rows[1:], bounds, bounds[1:], strict=False):
            if high > low:
                known = fit.clock[low:high], self.levels[low:high]
                column[start:end] = np.interp(clock[start:end], *known)
        return column * fit.scale + fit.centre

    def _level(self, position: int, side: int) -> float:
        """The level at the end of a run, kept near its last readings where they curve away."""
        last = median(self.fit.values[position::side][:3])
        return float(np.clip(self.levels[position], last - OUTLIER, last + OUTLIER))

    def _span(self, change: Change) -> tuple[int, int]:
        """The rows of this sensor's own candidate, if it has one of the change's kind."""
        alike = (each for each in change.candidates if each.kind == change.lead.kind)
        own = next((each for each in alike if each.fit is self.fit), change.lead)
        return own.first, own.last

    def _levels(self, spans: Sequence[tuple[int, int]]) -> np.ndarray:
        """The level at each of the fit's readings. It is free to jump at the ends of the spans."""
        track, noise = self.fit.model.track.copy(), self.fit.model.noise.copy()
        positions = [self.fit.position(row) for span in spans for row in span]
        track[[each for each in positions if each < len(track)], LEVEL_SHOCK] = track[
            0, LEVEL_SHOCK
        ]
        if noise[PERSISTENCE] > _SLOW:
            noise[WALK] += noise[MEMORY] / (4 * noise[PERSISTENCE])
            noise[WHITE], noise[MEMORY] = noise[WHITE] + noise[MEMORY], 0.0
        return smooth(track, noise)[:, LEVEL]

    @cached_property
    def noise(self) -> float:
        """The deviation of one of the sensor's own readings, which block means would understate."""
        if self.fit.block == 1:
            return self.fit.model.deviation
        return max(self.fit.model.deviation, deviation(self._residuals(0, len(self.signal.clock))))

    def _rows(self, start: int, end: int) -> np.ndarray:
        return (self.fit.net.values[start:end] - self.fit.centre) / self.fit.scale

    def _furthest(self, start: int, end: int, level: float) -> float:
        values = self._rows(start, end)
        if np.isnan(values).all():
            return level
        quartiles = np.nanquantile(values, [0.25, 0.75])
        return float(quartiles[np.abs(quartiles - level).argmax()])

    def _residuals(self, start: int, end: int) -> np.ndarray:
        level = np.interp(self.signal.clock[start:end], self.fit.clock, self.levels)
        residuals = self._rows(start, end) - level
        return residuals[~np.isnan(residuals)]

    def _scatter(self, start: int, end: int) -> float:
        residuals = self._residuals(start, end)
        return deviation(residuals) if len(residuals) else 0.0


def describe(
    change: Change,
    probability: float,
    courses: Mapping[str, Course],
    copies: Mapping[str, tuple[str, float, float]],
    series: int,
) -> Event:
    """The event of one change, from a search of so many series.

    `copies` gives each copy's original, and the factor and offset that lead from that to it.
    """
    lead, fit = change.lead, change.lead.fit
    moved = {
        each.name: courses[each.name].sensor_change(change) for each in change.moved if each.name
    }
    signal = courses[next(iter(moved))].signal
    moved |= {
        name: _converted(
            moved[original], name, factor, offset * (lead.kind != "spread"), lead.kind == "spread"
        )
        for name, (original, factor, offset) in copies.items()
        if original in moved
    }
    around = fit.position(lead.row)
    spacing = median(np.diff(fit.clock[max(around - 20, 0) : around + 20]))
    gap = signal.clock[lead.earliest] - signal.clock[lead.previous] > _GAP * spacing
    return Event(
        index=int(signal.positions[lead.row]),
        time=signal.time(lead.row),
        earliest=signal.time(min(lead.previous if gap else lead.earliest, lead.row)),
        latest=signal.time(min(max(lead.latest, lead.row), len(signal.clock) - 1)),
        kind=lead.kind,
        maintenance=probability >= 0.5,
        p_value=min(1.0, series * min(each.chance for each in change.candidates)),
        sensors=tuple(sorted(moved.values(), key=lambda each: -abs(each.size))),
        end=signal.time(lead.last) if lead.kind == "excursion" else None,
        component=change.component.name if change.component else None,
        service_probability=probability,
    )


def _converted(
    change: SensorChange, name: str, factor: float, offset: float, spread: bool
) -> SensorChange:
    level = abs(factor) if spread else factor
    return replace(
        change,
        name=name,
        before=change.before * level + offset,
        after=change.after * level + offset,
        size=change.size * float(np.sign(level)),
        slope_before=change.slope_before * factor,
        slope_after=change.slope_after * factor,
    )
