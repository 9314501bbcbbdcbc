"""From findings in rows and channels to events in the user's times and units."""

from bisect import bisect_left, bisect_right
from functools import cached_property

import numpy as np
import pandas as pd

from cpdflow.events.drift import fit_drift, rate
from cpdflow.events.event import Event, SensorChange
from cpdflow.events.findings import Finding
from cpdflow.events.model import Model
from cpdflow.events.robust import deviation
from cpdflow.events.signal import Signal
from cpdflow.events.standards import Standards

_GAP = 1.5  # usual spacings


class History:
    """One sensor's fitted level, and what each finding that moved it did."""

    def __init__(
        self, signal: Signal, model: Model, findings: list[Finding], services: set[Finding]
    ) -> None:
        self.signal, self.model, self.channel = signal, model, model.channel
        self.spans = {each: self._span(each) for each in findings}
        jumps = [row for each in findings if each.episode for row in self.spans[each]]
        self.levels = fit_drift(model, jumps)
        self.ordinary = np.ones(len(self.levels), dtype=bool)
        for each in findings:
            if each.kind == "excursion":
                self.ordinary[slice(*map(self.channel.position, self.spans[each]))] = False
        self.services = services
        self.lasting = sorted(self.spans[each] for each in findings if each.kind != "excursion")
        self.serviced = sorted(self.spans.get(each, (each.first, each.last)) for each in services)

    def change(self, finding: Finding) -> SensorChange:
        """What a finding did. A service's wear rates span the runs from service to service."""
        channel, clock = self.channel, self.signal.clock
        first, last = self.spans[finding]
        bounds = self.serviced if finding in self.services else self.lasting
        start = max(
            (end for _, end in bounds[: bisect_left(bounds, (first, last))][-1:]), default=0
        )
        later = bounds[bisect_right(bounds, (first, last)) :][:1]
        end = min((begin for begin, _ in later), default=len(clock))
        old, new = (
            rate(channel, *rows, self.ordinary)[0] for rows in ((start, first), (last, end))
        )
        before = self.levels[max(channel.position(first) - 1, 0)]
        after = self.levels[min(channel.position(last), len(self.levels) - 1)]
        noise, centre = self.noise, channel.centre
        if finding.kind == "spread":
            before, after = self._scatter(start, first), self._scatter(last, end)
            noise, centre = max(min(before, after), 1e-9), 0.0
        elif finding.kind == "excursion":
            after = self._furthest(first, last, before)
        size = after - before
        if finding.kind == "slope":  # how far the sensor comes from where the old drift led
            size = (new - old) * (clock[end - 1] - clock[last])
        per_day = float(channel.scale * self.signal.rows_per_day)
        return SensorChange(
            name=str(channel.name),
            before=float(before * channel.scale + centre),
            after=float(after * channel.scale + centre),
            size=float(size / noise),
            slope_before=old * per_day,
            slope_after=new * per_day,
        )

    def fitted(self) -> np.ndarray:
        """The level at every row of the signal. No line is drawn across a finding."""
        channel, clock = self.channel, self.signal.clock
        rows = np.unique([0, *(row for span in self.spans.values() for row in span), len(clock)])
        bounds = np.searchsorted(channel.rows, rows)
        column = np.full(len(clock), np.nan)
        for start, end, low, high in zip(rows, rows[1:], bounds, bounds[1:], strict=False):
            if high > low:
                known = channel.clock[low:high], self.levels[low:high]
                column[start:end] = np.interp(clock[start:end], *known)
        return column * channel.scale + channel.centre

    def _span(self, finding: Finding) -> tuple[int, int]:
        """The finding's rows, with those of this sensor's own breaks that touch it."""
        if finding.kind != "step" or finding.episode is None:
            return finding.first, finding.last
        shift = finding.episode.shifts[self.model]
        return min(finding.first, shift.begins or finding.first), max(finding.last, shift.resumes)

    @cached_property
    def noise(self) -> float:
        """The deviation of one of the sensor's own readings, which block means would understate."""
        if self.channel.block == 1:
            return self.model.deviation
        return max(self.model.deviation, deviation(self._residuals(0, len(self.signal.clock))))

    def _rows(self, start: int, end: int) -> np.ndarray:
        return (self.channel.source[start:end] - self.channel.centre) / self.channel.scale

    def _furthest(self, start: int, end: int, level: float) -> float:
        values = self._rows(start, end)
        if np.isnan(values).all():
            return level
        quartiles = np.nanquantile(values, [0.25, 0.75])
        return float(quartiles[np.abs(quartiles - level).argmax()])

    def _residuals(self, start: int, end: int) -> np.ndarray:
        level = np.interp(self.signal.clock[start:end], self.channel.clock, self.levels)
        residuals = self._rows(start, end) - level
        return residuals[~np.isnan(residuals)]

    def _scatter(self, start: int, end: int) -> float:
        residuals = self._residuals(start, end)
        return float(residuals.std()) if len(residuals) else 0.0


def trace_histories(
    signal: Signal,
    sensors: dict[str, Model],
    findings: list[Finding],
    services: set[Finding],
    standards: Standards,
) -> dict[str, History]:
    """Each sensor's history, of the findings that it took part in."""
    moved = {each: _moved(each, list(sensors.values()), standards) for each in findings}
    return {
        name: History(signal, model, [each for each in findings if model in moved[each]], services)
        for name, model in sensors.items()
    }


def describe(
    finding: Finding, maintenance: bool, histories: dict[str, History], signal: Signal, tested: int
) -> Event:
    """The event of one finding, from a search of `tested` channels."""
    place = finding.place
    channel = max(finding.sightings, key=lambda each: each.strength).model.channel
    around = channel.position(place.row)
    spacing = np.median(np.diff(channel.clock[max(around - 20, 0) : around + 20]))
    gap = signal.clock[place.earliest] - signal.clock[place.previous] > _GAP * spacing
    changes = [each.change(finding) for each in histories.values() if finding in each.spans]
    return Event(
        index=int(signal.positions[place.row]),
        time=signal.time(place.row),
        earliest=signal.time(place.previous if gap else place.earliest),
        latest=signal.time(min(place.latest, len(signal.clock) - 1)),
        kind=finding.kind,
        maintenance=maintenance,
        p_value=min(1.0, tested * min(each.chance for each in finding.sightings)),
        sensors=tuple(sorted(changes, key=lambda change: -abs(change.size))),
        end=signal.time(finding.last) if finding.kind == "excursion" else None,
    )


def fitted_frame(readings: pd.DataFrame, histories: dict[str, History]) -> pd.DataFrame:
    """Each sensor's fitted level, wherever it has a reading."""
    columns = {name: history.fitted() for name, history in histories.items()}
    fitted = pd.DataFrame(columns, index=readings.index, copy=False)
    return fitted.reindex(columns=readings.columns).where(readings.notna())


def _moved(finding: Finding, sensors: list[Model], standards: Standards) -> set[Model]:
    """The sensors that took part. When only their shared movement shows it, the nearest ones."""
    if finding.episode is None:
        return {each.model for each in finding.sightings}
    scores = {}
    for model in sensors:
        shift = finding.episode.shifts[model]
        away = abs(shift.away) / model.deviation if finding.kind == "excursion" else 0.0
        scores[model] = max(abs(shift.score), away)
    enough = min(standards.moved, max(scores.values()) * 2 / 3)
    return {model for model, score in scores.items() if score >= enough}
