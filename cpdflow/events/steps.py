"""A sensor's steps and excursions, from the jumps of its model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cpdflow.core.model.kalman import ELAPSED, SLOPE, SPREAD
from cpdflow.core.model.robust import median, running_median, runs
from cpdflow.core.model.states import ROUTINE
from cpdflow.events.candidate import Candidate, locate
from cpdflow.events.fits import Fit
from cpdflow.events.shifts import MINOR, faded, first_reach, later_shifts, net_shift
from cpdflow.events.standards import Standards

NEIGHBOURS = 20  # steps that are looked through, on each side, for one of like size
_RESTLESS = 40  # readings for each jump; with fewer, jumps both ways are ordinary movement
_BRIEF = 5  # times a ramp's or an excursion's length lie around it
_MOST_DETOURS = 4  # steps between a departure and its return
_FAULT_READINGS = 48  # a steady departure that lasts this long is a fault
_BURST = 24  # readings; a briefer excursion may be an outlier that lasted
_FAULT_SIZE = 4.0  # deviations
_STOP = 20.0  # deviations; a fall this far, to near zero, is a stop however long it lasts
_VISIBLE = 0.05  # of the sensor's range; a smaller step alters no decision


def find_steps(fit: Fit, disturbed: Sequence[Candidate], standards: Standards) -> list[Candidate]:
    """The steps and excursions, in time order. Each `disturbed` spell counts as one jump."""
    groups: list[list[Candidate]] = []
    for part in sorted([*_jumps(fit), *disturbed], key=lambda each: each.first):
        if groups and part.first - max(each.last for each in groups[-1]) < standards.min_duration:
            groups[-1].append(part)
        else:
            groups.append([part])
    found = [each for group in groups if (each := _combine(group, standards))]
    found = _with_returns(_with_recoveries(found), standards)
    return [each for each in found if _stands_out(each, found)]


def is_restless(fit: Fit) -> bool:
    """Whether a sensor jumps both up and down so often that this is its ordinary movement."""
    jumps = np.array([each.jump for each in fit.model.breaks])
    fewer = min(np.count_nonzero(jumps > 0), np.count_nonzero(jumps < 0))
    crowded = len(fit.rows) < _RESTLESS * len(jumps)
    return bool(crowded and fewer >= max(ROUTINE, MINOR * len(jumps)))


def _jumps(fit: Fit) -> Iterator[Candidate]:
    """The model's jumps and brief ramps."""
    breaks = fit.model.breaks
    yield from (locate(fit, "step", index) for index, each in enumerate(breaks) if each.jump)
    for index, rise in ramps(fit).items():
        foot, end = locate(fit, "slope", index), locate(fit, "slope", index + 1)
        yield replace(_joined([foot, end], end), kind="step", jump=rise)


def ramps(fit: Fit) -> dict[int, float]:
    """The index of each turn that the next break soon turns back, and the rise between them."""
    breaks, found = fit.model.breaks, {}
    lengths = np.diff([0, *(each.position for each in breaks), len(fit.rows)])
    for index, (foot, top) in enumerate(pairwise(breaks)):
        before, length, after = lengths[index : index + 3]
        rise = (
            (foot.turn - top.turn)
            / 2
            * fit.model.track[foot.position + 1 : top.position + 1, ELAPSED].sum()
        )
        turns_back = abs(foot.turn + top.turn) < min(abs(foot.turn), abs(top.turn))
        # Settling after a jump is no ramp.
        mostly_ramp = abs(rise) > abs(foot.jump) + abs(top.jump)
        if turns_back and mostly_ramp and length * _BRIEF <= min(before, after):
            found[index] = float(rise)
    return found


def _joined(parts: Sequence[Candidate], dated: Candidate) -> Candidate:
    """One candidate from the first part to the last, with the date of one of them."""
    return replace(
        dated,
        earliest=min(each.earliest for each in parts),
        previous=min(each.previous for each in parts),
        first=min(each.first for each in parts),
        last=max(each.last for each in parts),
        statistic=max(each.statistic for each in parts),
    )


def _combine(parts: Sequence[Candidate], standards: Standards) -> Candidate | None:
    """What close jumps amount to: a step, dated when it is done, an excursion, or nothing."""
    largest = max(abs(each.jump) for each in parts)
    parts = [each for each in parts if each.kind != "step" or abs(each.jump) >= _VISIBLE * largest]
    fit, whole = parts[0].fit, _joined(parts, parts[0])
    shift = net_shift(fit, whole.first, whole.last)
    away = _away(whole)
    # What rounding or a few readings of drift could do is no step, however fine the noise.
    drift = 3 * abs(fit.smoothed[max(fit.position(whole.first) - 1, 0), SLOPE])
    least = max(1.2 * fit.digit, drift, _VISIBLE * min(fit.extent, _STOP * 5 * fit.model.deviation))
    # What is left after a far larger departure is easily the departure's own after-effect.
    needed = standards.moved * (2 if abs(shift.size) < MINOR * max(abs(away), largest) else 1)
    # A level that was held only briefly, at the start of the record, is the machine starting up.
    if (
        abs(shift.score) >= needed
        and abs(shift.size) > least
        and whole.first >= standards.min_duration
    ):
        real = [each for each in parts if each.jump / shift.size >= MINOR] or parts
        real = parts if whole.last - whole.first > 4 * standards.min_duration else real
        dated = real[-1]
        if dated.kind == "excursion":
            dated = replace(dated, row=dated.last, latest=dated.last)
        return replace(_joined(parts, dated), kind="step", jump=shift.size)
    begins = next(each for each in parts if abs(each.jump) >= MINOR * largest)
    if whole.last - begins.row >= standards.shortest_excursion and (
        abs(away) > least or any(each.kind == "excursion" for each in parts)
    ):
        return replace(
            whole,
            kind="excursion",
            row=begins.first,
            latest=max(begins.first, min(begins.latest, whole.last - 1)),
            jump=0.0,
        )
    return None


def _level(fit: Fit, start: int, end: int) -> float:
    return float(median(fit.values[max(start, 0) : max(end, 1)]))


def _away(candidate: Candidate) -> float:
    """How far the readings within a candidate lie from those just before it."""
    fit = candidate.fit
    first, last = fit.position(candidate.first), fit.position(candidate.last)
    if last <= first:
        return 0.0
    quartiles = np.quantile(fit.values[first:last], [0.25, 0.75]) - _level(fit, first - 8, first)
    return float(quartiles[np.abs(quartiles).argmax()])


def _with_returns(found: list[Candidate], standards: Standards) -> list[Candidate]:
    """Pair each departure with its return, the briefest first.

    They become one excursion, or stay as the two ends of a spell.
    """
    found, before = list(found), -1
    while len(found) != before:
        before = len(found)
        ends = {index: end for index in range(before) if (end := _return_of(found, index))}
        pairs = [(found[index], found[end]) for index, end in ends.items()]
        for departure, back in sorted(pairs, key=lambda pair: pair[1].last - pair[0].first):
            if departure in found and back in found:
                index, end = found.index(departure), found.index(back)
                found[index : end + 1] = _paired(found, index, end, standards)
    return found


def _paired(found: list[Candidate], index: int, end: int, standards: Standards) -> list[Candidate]:
    departure, *detours, back = found[index : end + 1]
    fit = departure.fit
    since = next((each.last for each in reversed(found[:index]) if each.kind == "step"), 0)
    until = next(
        (each.first for each in found[end + 1 :] if each.kind == "step"), len(fit.net.values)
    )
    rows = since, departure.first, back.last, until
    before, length, after = np.diff([fit.position(each) for each in rows])
    inside = slice(fit.position(departure.last), fit.position(back.first))
    calm = _is_calm(fit, inside)
    clear = abs(departure.jump) >= _FAULT_SIZE * fit.model.deviation
    fault = bool(length >= _FAULT_READINGS and clear and calm)
    brief = bool(length <= max(before, after) * (0.75 if fault else 2 / _BRIEF))
    if _is_stop(departure, inside) or (brief and not fault and not (detours and calm)):
        whole = _combine(found[index : end + 1], standards)
        return [whole] if whole else []
    fault = fault and brief
    return [
        replace(departure, spell=-1, fault=fault),
        *detours,
        replace(back, spell=1, fault=fault),
    ]


def _return_of(found: Sequence[Candidate], index: int) -> int | None:
    """The step that takes a departure back at once. Wear would take a service back bit by bit."""
    departure, left = found[index], 1.0
    if departure.kind != "step" or departure.spell:
        return None
    fit, first = departure.fit, departure.fit.position(departure.first)
    for end in range(index + 1, min(index + 2 + _MOST_DETOURS, len(found))):
        share = found[end].jump / departure.jump
        left += share
        if share < -MINOR and abs(left) < 0.4:
            last, base = fit.position(found[end].last), _level(fit, first - 8, first)
            stretch = fit.values[fit.position(departure.last) : fit.position(found[end].first)]
            shares = (stretch - base) / departure.jump
            back = abs(_level(fit, last, last + 8) - base) < max(
                abs(departure.jump) / 2, 2 * fit.model.deviation
            ) or _is_stop(departure, slice(fit.position(departure.last), last))
            stays = back and (len(shares) < 3 or np.quantile(running_median(shares, 8), 0.1) > 0.5)
            return end if stays and not found[end].spell else None
        if abs(share) > 0.5 and found[end].first - departure.last > _FAULT_READINGS:
            break
    return None


def _is_calm(fit: Fit, inside: slice) -> bool:
    """Whether the sensor reads about as calmly within a spell as it usually does."""
    spread = fit.model.track[:, SPREAD]
    return inside.start >= inside.stop or bool(median(spread[inside]) < 9 * median(spread))


def _is_stop(departure: Candidate, inside: slice) -> bool:
    fit, fall = departure.fit, -departure.jump
    level = _level(fit, inside.start, inside.stop) + fit.centre / fit.scale
    return fall > _STOP * fit.model.deviation and abs(level) < fall / 10


def _stands_out(candidate: Candidate, found: Sequence[Candidate]) -> bool:
    """Rough noise makes small steps and bursts too. An event must be unlike those."""
    fit = candidate.fit
    size = abs(candidate.jump or _away(candidate))
    usual = np.median([abs(each.jump or _away(each)) for each in found])
    if size < MINOR * usual and candidate.statistic < 2 * fit.rules.penalty:
        return False
    if candidate.kind == "step" or candidate.last - candidate.first >= _BURST * fit.block:
        return True
    outliers = np.abs((fit.net.values[fit.rows] - fit.centre) / fit.scale - fit.values)
    areas = [outliers[start:end].sum() for start, end in runs(outliers > size / 2)]
    areas += [_area(each) for each in found if each.kind == "excursion"]
    return sum(area > MINOR * _area(candidate) for area in areas) < ROUTINE


def _area(excursion: Candidate) -> float:
    fit = excursion.fit
    return abs(_away(excursion)) * (fit.position(excursion.last) - fit.position(excursion.first))


def clear_run(step: Candidate, others: Sequence[Candidate]) -> tuple[int, int]:
    """The rows around a step in which no other is half its size."""
    like = [each for each in others if abs(each.jump) > abs(step.jump) / 2]
    since = max((each.last for each in like if each.row < step.row), default=0)
    rows = len(step.fit.net.values)
    return since, min((each.first for each in like if each.row > step.row), default=rows)


def _with_recoveries(found: Sequence[Candidate]) -> list[Candidate]:
    """A step is an excursion if the sensor soon finds its own way back, with all that is in it."""
    kept: list[Candidate] = []
    for index, each in enumerate(found):
        if not kept or each.first >= kept[-1].last:
            near = found[max(index - NEIGHBOURS, 0) : index + NEIGHBOURS]
            kept.append(_recovered(each, *clear_run(each, near)) if each.kind == "step" else each)
    return kept


def _recovered(step: Candidate, since: int, until: int) -> Candidate:
    fit = step.fit
    later = later_shifts(fit, since, step.first, step.last, until)
    reach = first_reach(fit, step.first, step.last, step.jump)
    if not later or later[-1].size / reach >= MINOR or faded(later, reach) < 0.5:
        return step
    first, last = fit.position(step.first), fit.position(step.last)
    after = running_median(fit.values[last : fit.position(until)], 2)
    left = (after - _level(fit, first - 8, first)) / reach
    away = int(np.argmax(left > MINOR))
    back = fit.row(last + away + max(int(np.argmax(left[away:] < MINOR)), 1))
    return replace(step, kind="excursion", row=step.first, latest=step.first, last=back, jump=0.0)
