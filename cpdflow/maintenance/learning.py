"""Learn from verdicts and work orders which steps are services.

A step is described by how far it moved each sensor. Its probability is corrected by the mean error
that the sensors' own judgement made on the examples like it: a kernel regression of the residuals,
shrunk towards none. Nothing is searched again, and a step unlike every example stays as it was.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cpdflow.events.event import Event

ORDER = 0.5  # the weight of a work order, or of its absence, beside a verdict's 1
# How many examples the sensors' own judgement counts for; more, if no service would be left.
_SENSORS, _SENSORS_IF_NONE_LEFT = 1.0, 3.0
_SIZE_SCALE = 0.7  # in the logarithm: a step of twice the size is 60% alike
_FEWEST_ERRORS = 2


class Example(NamedTuple):
    """A step as the sensors judged it, and whether it was a service."""

    event: Event
    service: bool
    weight: float = 1.0


@dataclass(frozen=True)
class Lessons:
    """What `learn` found. With no examples it changes nothing."""

    examples: tuple[Example, ...] = ()

    def __repr__(self) -> str:
        return f"<Lessons from {len(self.examples):,} steps>"

    def __bool__(self) -> bool:
        return bool(self.examples)

    @property
    def misleading(self) -> tuple[str, ...]:
        """The sensors that have led several false services, and no true one."""
        leads = [(each.event.sensors[0].name, each) for each in self.examples]
        false = [name for name, each in leads if each.event.maintenance and not each.service]
        true = {name for name, each in leads if each.service}
        return tuple(sorted({name for name in false if false.count(name) > 1} - true))

    def apply(self, events: Sequence[Event], settled: Collection[int] = ()) -> list[Event]:
        """One machine's events, judged again. Those at the `settled` places are left alone."""
        places = [n for n, each in enumerate(events) if _is_step(each) and n not in settled]
        if not (self and places):
            return list(events)
        steps = [events[place] for place in places]
        weights = _weights(steps, self.examples)
        probabilities = _corrected(steps, self.examples, weights, _SENSORS)
        if probabilities.max() < 0.5 and not any(events[n].maintenance for n in settled):
            probabilities = _corrected(steps, self.examples, weights, _SENSORS_IF_NONE_LEFT)
        judged = list(events)
        for place, probability in zip(places, probabilities.tolist(), strict=True):
            if (service := probability >= 0.5) != events[place].maintenance:
                judged[place] = replace(
                    events[place], maintenance=service, service_probability=probability
                )
        return judged


def learn(examples: Iterable[Example]) -> Lessons:
    """The lessons, or none unless they predict each example, left out in turn, better."""
    kept = [each for each in examples if _is_step(each.event)]
    if sum(each.service != each.event.maintenance for each in kept) < _FEWEST_ERRORS:
        return Lessons()
    steps = [each.event for each in kept]
    weights = _weights(steps, kept)
    np.fill_diagonal(weights, 0)
    truth, own = np.array([(each.service, each.event.service_probability) for each in kept]).T
    held_out = _corrected(steps, kept, weights, _SENSORS)
    gain = ((own.clip(0.01, 0.99) - truth) ** 2 - (held_out - truth) ** 2).sum()  # Brier's score
    return Lessons(tuple(kept) if gain > 1e-9 else ())


def named_by(events: Sequence[Event], sensors: Collection[str]) -> set[int]:
    """The places of the events that one of these sensors leads."""
    return {n for n, each in enumerate(events) if each.sensors and each.sensors[0].name in sensors}


def _is_step(event: Event) -> bool:
    return event.kind == "step" and any(np.nan_to_num(each.size) for each in event.sensors)


def _corrected(
    steps: Sequence[Event], examples: Sequence[Example], weights: np.ndarray, prior: float
) -> np.ndarray:
    errors = np.array([each.service - each.event.service_probability for each in examples])
    own = np.array([each.service_probability for each in steps])
    return np.clip(own + weights @ errors / (prior + weights.sum(axis=1)), 0.01, 0.99)


def _weights(steps: Sequence[Event], examples: Sequence[Example]) -> np.ndarray:
    """For each step and example: the squared cosine of their moves, less if the sizes differ."""
    events = [*steps, *(each.event for each in examples)]
    names = dict.fromkeys(change.name for event in events for change in event.sensors)
    columns = {name: column for column, name in enumerate(names)}
    moves = np.zeros((len(events), len(columns)))
    for row, event in enumerate(events):
        for change in event.sensors:
            moves[row, columns[change.name]] = change.size
    moves = np.clip(np.nan_to_num(moves), -1e6, 1e6)
    sizes = np.maximum(np.linalg.norm(moves, axis=1), 1e-100)
    moves, logs, count = moves / sizes[:, None], np.log(sizes), len(steps)
    cosines = moves[:count] @ moves[count:].T
    # A sensor that has misled does so in either direction, but a service has only one.
    either_way = np.array([each.event.maintenance and not each.service for each in examples])
    alike = np.exp(-(((logs[:count, None] - logs[count:]) / _SIZE_SCALE) ** 2) / 2)
    return cosines**2 * ((cosines > 0) | either_way) * alike * [each.weight for each in examples]
