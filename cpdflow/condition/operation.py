"""Which columns say how the machine is run, and so explain the others.

The sensors are taken in turn, the most widely related first. Each is explained by those before it,
and then explains later ones itself, unless it shows wear. So no wear is explained away: it stays
in the first sensor that has it.
"""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cpdflow.condition.sawtooth import Wear, least_score, measure_wear
from cpdflow.core.model import relations
from cpdflow.core.model.relations import Driver, Net
from cpdflow.core.model.robust import (
    block_means,
    contrasts,
    deviation,
    running_mean,
    running_median,
)
from cpdflow.core.model.states import MOST_STATES, find_states

_MOST_DRIVERS = 4
_WORTH = 0.05  # of what is left of a sensor; a column that explains less is no driver
_STRETCHES = 16  # a relation must hold in a quarter of them, or it rests on a few events
_HOLDS = 0.8  # of a stretch's variance, at most, is left where a relation holds
_RESTLESS = 50  # changes of state, or readings between them, from which a sensor explains itself
_PUNCTUAL = 0.99  # the share of states that the time of day foretells, on a daily schedule
_JUMP = 5.0  # deviations
_ROUNDS = 4
_LOOSE = 0.4  # of its variance is left of a sensor that the others hardly explain
_MOST_ORDERED = 7


class Source(NamedTuple):
    """A column as a driver: all of it, or only which state it is in."""

    name: str
    by_state: bool = False


class Explained(NamedTuple):
    """A sensor net of its sources, and the evidence of wear in what is left."""

    sources: tuple[Source, ...]
    net: Net
    wear: Wear


class Operation:
    """Fits sensors to the columns that may explain them.

    Args:
        sensors: what is to be explained, with NaN where it was stopped.
        columns: every column that may explain them, with no gaps.
        covariates: those that the user named, which are always used.
        half_hours: each row's local time of day, as a count; None without times.
    """

    def __init__(
        self,
        sensors: Mapping[str, np.ndarray],
        columns: Mapping[str, np.ndarray],
        covariates: Sequence[str],
        half_hours: np.ndarray | None = None,
    ) -> None:
        self.half_hours = half_hours
        self.sensors, self.columns, self.covariates = sensors, columns, covariates
        self.given = tuple(Source(name) for name in covariates if name in columns)
        self.least = least_score(2 * len(sensors))
        self._drivers: dict[str, Driver] = {}
        self.explains_itself = cache(self._explains_itself)
        self.is_restless = cache(self._is_restless)
        self._fits: dict[tuple[str, tuple[Source, ...]], Explained] = {}

    def driver(self, source: Source) -> Driver:
        if source.name not in self._drivers:
            values = self.columns[source.name]
            levels = np.unique(values[:: len(values) // 5000 | 1])
            exact = len(levels) <= MOST_STATES and source.name not in self.sensors
            borders = (levels[1:] + levels[:-1]) / 2
            states = np.searchsorted(borders, values) if exact else find_states(values)
            self._drivers[source.name] = Driver(relations.standardise(values), states)
        whole = self._drivers[source.name]
        return whole._replace(values=None) if source.by_state else whole

    def fit(self, name: str, sources: tuple[Source, ...]) -> Explained:
        """A sensor net of exactly these sources."""
        if (name, sources) not in self._fits:
            values = self.sensors[name]
            net = Net.plain(values)
            # A source from a stored survey may show no states in these readings.
            drivers = [
                each
                for each in map(self.driver, sources)
                if each.values is not None or each.states is not None
            ]
            if drivers:
                net = relations.remove_effect(values, drivers)
            self._fits[name, sources] = Explained(
                sources, net, measure_wear(net.values, self.half_hours)
            )
        return self._fits[name, sources]

    def explain(self) -> dict[str, Explained]:
        """Every sensor, net of the columns that explain it."""
        at_fault: set[str] = set()
        for _ in range(_ROUNDS):
            explained, known = self._in_turn(at_fault), len(at_fault)
            for name, each in explained.items():
                if name not in at_fault and (other := self._blame(name, each)):
                    at_fault.add(other)
            if len(at_fault) == known:
                break
        return explained

    def _in_turn(self, at_fault: set[str]) -> dict[str, Explained]:
        sources = self._table[0]
        allowed = np.array([each.by_state or each.name not in self.sensors for each in sources])
        place = {source: index for index, source in enumerate(sources)}
        worn = {name for name in self.sensors if self.fit(name, self.given).wear.score > self.least}
        for name in worn:
            if (by_state := Source(name, by_state=True)) in place:
                allowed[place[by_state]] = self.is_restless(by_state)
        last = at_fault | worn
        order = self._order([name for name in self.sensors if name not in last], allowed)
        explained = {}
        for name in [*order, *(name for name in self.sensors if name in last)]:
            explained[name] = self._choose(name, allowed)
            if name not in last and explained[name].wear.score <= self.least:
                allowed[place[Source(name)]] = True
        # What explains no other sensor may also use those that came after it.
        used = {source.name for each in explained.values() for source in each.sources}
        for name in [name for name in explained if not allowed[place[Source(name)]]]:
            if name not in used:
                explained[name] = self._choose(name, allowed)
        independent = [
            name
            for name in order
            if allowed[place[Source(name)]] and self._left(explained[name], name) > _LOOSE / 2
        ]
        for name in explained:
            if explained[name].sources and name not in independent:
                self._add_missed(
                    name,
                    explained,
                    [*independent, *(each for each in self.columns if each not in self.sensors)],
                )
        return {name: explained[name] for name in self.sensors}

    def _left(self, explained: Explained, name: str) -> float:
        """The share of a sensor that its sources leave."""
        before, after = (
            np.sum(_departures(each) ** 2) for each in (self.sensors[name], explained.net.values)
        )
        return float(after / (before or 1.0))

    def _add_missed(self, name: str, explained: dict[str, Explained], others: list[str]) -> None:
        """A lesser cause, such as one that multiplies the load, shows once the load is gone."""
        sources, table, _, owners = self._table
        known = explained[name]
        if len(known.sources) >= _MOST_DRIVERS or not others:
            return
        left = _departures(known.net.values)
        shares = (
            (left.astype(np.float32) @ table) ** 2
            / (left @ left or 1.0)
            / max(np.mean(left != 0), 0.1)
        )
        new = set(others) - {each.name for each in known.sources}
        shares *= np.array([each.name in new and not each.by_state for each in sources])[owners]
        if shares.max() > max(_WORTH, relations.chance_share(len(table), len(self.columns))):
            other = sources[owners[shares.argmax()]]
            fitted = self.fit(name, (*known.sources, other))
            if _holds(known, fitted):
                explained[name] = fitted
                if other.name in explained:
                    kept = [each for each in explained[other.name].sources if each.name != name]
                    explained[other.name] = self.fit(other.name, tuple(kept))

    @cached_property
    def _table(self) -> tuple[list[Source], np.ndarray, np.ndarray, np.ndarray]:
        """The sources, a few terms of each with unit length, their products, and their sources."""
        sources = [Source(name) for name in self.columns]
        sources += [
            Source(name, by_state=True)
            for name in self.sensors
            if self.driver(Source(name)).states is not None
        ]
        terms, owners = [], []
        for index, source in enumerate(sources):
            for term in relations.main_terms(self.driver(source)):
                terms.append(block_means(term, relations.block_size(len(term))))
                owners.append(index)
        table = relations.high_pass(np.column_stack(terms)).astype(np.float32)
        table /= np.maximum(np.linalg.norm(table, axis=0), 1e-6)
        return sources, table, (table.T @ table).astype(np.float64), np.array(owners)

    def _order(self, names: list[str], allowed: np.ndarray) -> list[str]:
        """The order in which they explain each other best and most simply: causes before effects.

        That is searched for the most widely related few (Silander and Myllymäki, 2006).
        """
        sources, _, gram, owners = self._table
        places = np.array([sources.index(Source(name)) for name in names], dtype=int)
        first = np.searchsorted(owners, places)
        shared = gram[np.ix_(first, first)] ** 2
        reach = np.sum(shared * (shared > _WORTH), axis=1)
        ranked = np.argsort(-reach, kind="stable").tolist()
        everything = allowed.copy()
        everything[places] = True
        # What the others cannot explain is a cause, or of no account.
        loose = [each for each in ranked if self._select(names[each], everything)[1] > _LOOSE]
        few = [each for each in ranked if each not in loose]
        few = few if len(few) <= _MOST_ORDERED else []
        allowed = allowed.copy()
        allowed[places[loose]] = True
        best: dict[frozenset[int], tuple[float, list[int]]] = {frozenset(): (0.0, [])}
        for count in range(len(few)):
            for before in map(frozenset, combinations(few, count)):
                usable = allowed.copy()
                usable[places[list(before)]] = True
                for each in set(few) - before:
                    chosen, left = self._select(names[each], usable)
                    cost = best[before][0] + np.log(max(left, 1e-9)) + _WORTH * len(chosen)
                    found = cost, [*best[before][1], each]
                    best[before | {each}] = min(best.get(before | {each}, found), found)
        return [names[each] for each in dict.fromkeys([*loose, *best[frozenset(few)][1], *ranked])]

    def _select(self, name: str, allowed: np.ndarray) -> tuple[list[Source], float]:
        """The allowed sources that explain a sensor, and the share of it that they leave."""
        sources, table, gram, owners = self._table
        usable = allowed & [each.name != name or self.explains_itself(each) for each in sources]
        own = int(np.searchsorted(owners, sources.index(Source(name))))
        worth = max(_WORTH, relations.chance_share(len(table), len(self.columns)))
        picked, left = relations.forward_selection(
            gram, gram[own], worth, 3 * _MOST_DRIVERS, usable[owners]
        )
        return list(dict.fromkeys(sources[owners[term]] for term in picked))[:_MOST_DRIVERS], left

    def _choose(self, name: str, allowed: np.ndarray) -> Explained:
        chosen = self._select(name, allowed)[0]
        whole = {each.name for each in chosen if not each.by_state}
        chosen = [each for each in chosen if not (each.by_state and each.name in whole)]
        plain = self.fit(name, self.given)
        fitted = self.fit(name, tuple(dict.fromkeys([*self.given, *chosen])))
        blurred = plain.wear.score > self.least and fitted.wear.clarity < plain.wear.clarity
        return fitted if fitted is not plain and _holds(plain, fitted) and not blurred else plain

    def _explains_itself(self, source: Source) -> bool:
        """Whether a sensor's own states account for its jumps, and are no daily cycle."""
        states = self.driver(source).states
        if states is None or not self.is_restless(source):
            return False
        moves = np.diff(self.columns[source.name])
        jumps = np.abs(moves) > _JUMP * deviation(moves)
        if np.count_nonzero(np.diff(states)[jumps] == 0) > 2 * _WORTH * np.count_nonzero(jumps):
            return False
        if self.half_hours is None:
            return True
        counts = np.zeros((self.half_hours.max() + 1, states.max() + 1))
        np.add.at(counts, (self.half_hours, states), 1)
        return bool(counts.max(axis=1).sum() < _PUNCTUAL * len(states))

    def _is_restless(self, source: Source) -> bool:
        """Whether a sensor changes state so often that no change can be an event."""
        states = self.driver(source).states if source.by_state else None
        changes = 0 if states is None else np.count_nonzero(np.diff(running_median(states, 4)))
        return bool(changes > min(_RESTLESS, len(self.columns[source.name]) / _RESTLESS))

    def _blame(self, name: str, explained: Explained) -> str | None:
        """The source that itself jumps where a relation does, while the sensor holds still."""
        suspects = [
            each.name
            for each in explained.sources
            if not each.by_state and each.name in self.sensors
        ]
        rows = np.flatnonzero(~np.isnan(explained.net.values))
        if not suspects or not (jumps := _jumps(explained.net.values[rows])):
            return None
        jumps = {int(rows[position]): sign for position, sign in jumps.items()}
        scores = {each: _jump_score(self.columns[each], jumps) for each in [name, *suspects]}
        worst = max(suspects, key=scores.__getitem__)
        return worst if scores[worst] > max(scores[name], 2) else None


def _departures(values: np.ndarray) -> np.ndarray:
    """A sensor's departures from its running mean, on the blocks of the whole signal; else 0."""
    present, departures = ~np.isnan(values), np.zeros(len(values))
    block = relations.block_size(len(values))
    tame = relations.tamed(values[present])
    departures[present] = tame - running_mean(tame, min(relations.REACH * block, len(tame) // 8))
    return block_means(departures, block)


def _holds(plain: Explained, fitted: Explained) -> bool:
    rows = np.flatnonzero(~np.isnan(fitted.net.values))
    if len(rows) < 4 * _STRETCHES:
        return False
    block = relations.block_size(len(rows))
    squares = [
        relations.high_pass(block_means(relations.tamed(each.net.values[rows]), block)) ** 2
        for each in (plain, fitted)
    ]
    before, after = (block_means(each, -(-len(each) // _STRETCHES)) for each in squares)
    return bool(np.mean(after < _HOLDS * before) >= 0.25 and after.sum() < before.sum())


def _jumps(values: np.ndarray) -> dict[int, float]:
    """The rows of the few plainest lasting jumps, each with its sign."""
    reach = int(np.clip(len(values) // 100, 4, 200))
    moves = contrasts(running_median(values, 2), reach)
    limit, sharp, jumps = _JUMP * deviation(moves), contrasts(values, 4), {}
    for _ in range(_STRETCHES // 2):
        row = int(np.abs(moves).argmax())
        if abs(moves[row]) <= limit:
            break
        sign, start = float(np.sign(moves[row])), max(row - reach // 2, 0)
        jumps[start + int((sign * sharp[start : row + reach // 2]).argmax())] = sign
        moves[max(row - 2 * reach, 0) : row + 2 * reach] = 0
    return jumps


def _jump_score(values: np.ndarray, jumps: dict[int, float]) -> float:
    """How plainly a column jumps at those rows, in standard errors."""
    moves = np.diff(values, prepend=values[0])
    signed = moves[list(jumps)] * list(jumps.values())
    return abs(float(np.mean(signed))) * np.sqrt(len(jumps)) / (deviation(moves) or np.inf)
