"""`detect`: assess the machine's condition, then propose, select, judge and describe changes."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from cpdflow.condition.assessment import Condition, assess
from cpdflow.condition.survey import Survey
from cpdflow.events.candidate import Candidate
from cpdflow.events.detection import Detection
from cpdflow.events.features import Context
from cpdflow.events.fits import Fit, fit_sensor, shared_movement
from cpdflow.events.judgement import service_probability
from cpdflow.events.options import Options
from cpdflow.events.proposals import check_search
from cpdflow.events.results import assemble
from cpdflow.events.selection import Change, select
from cpdflow.events.signal import Signal, make_signal
from cpdflow.events.spread import find_spreads
from cpdflow.events.standards import Standards, set_standards
from cpdflow.events.steps import find_steps, is_restless
from cpdflow.events.turns import find_turns

#: Wraps a loop over sensors, given the step's name, to show how far it has come.
Progress = Callable[[list[Any], str], Iterable[Any]]

_WIDE = 12  # sensors; among more, those that show no wear are skimmed before they are searched


@dataclass(frozen=True)
class FoundChanges:
    """A machine's changes, and all that went into finding them."""

    signal: Signal
    condition: Condition
    standards: Standards
    fits: Mapping[str, Fit]
    changes: list[Change]
    context: Context


def _unseen(items: list[Any], _step: str) -> Iterable[Any]:
    return items


def detect(
    data: Any,
    options: Options | None = None,
    progress: Progress | None = None,
    survey: Survey | None = None,
    cores: int = 1,
) -> Detection:
    """Find the events in readings that are in memory. `cpdflow.detect` adds files and the log.

    Args:
        data: a DataFrame, a Series or an array.
        options: the settings.
        progress: wraps each list of work, given the list and the step's name.
        survey: an earlier result's. The columns then keep their roles and relations.
        cores: how many sensors to fit at once.

    Returns:
        The events, with each column's role and what was searched.

    Examples:
        >>> detect([1.0] * 40 + [3.0] * 60).change_points
        [40]
    """
    options = options or Options()
    found = search(data, options, progress or _unseen, survey, cores)
    probabilities = {
        change: service_probability(change, found.context, options.healthy)
        for change in found.changes
    }
    return assemble(
        found.signal, found.condition, found.standards, options, found.fits, probabilities
    )


def search(
    data: Any,
    options: Options,
    progress: Progress = _unseen,
    survey: Survey | None = None,
    cores: int = 1,
) -> FoundChanges:
    """Everything up to the judgement."""
    check_search(options.method, options.cost, options.penalty)
    signal = make_signal(data, options)
    named = options.sensors is not None
    condition = assess(signal.readings, signal.covariates, named=named, survey=survey)
    parts = {name: each for each in condition.survey.components for name in each.sensors}
    count = len(condition.sensors)
    standards = set_standards(signal, options, max(count + (count > 1), 1))
    # A component's sensors were chosen by a test of their own, and move as one.
    chosen = replace(standards, series=min(standards.series, 2 * len(condition.survey.components)))

    def fit_one(name: str) -> Fit | None:
        net, worn = condition.sensors[name].net, name in parts
        own, skim = chosen if worn else standards, count > _WIDE and not worn
        return fit_sensor(name, net, signal, own, options, skim=skim, worn=worn)

    names = list(condition.sensors)
    with _mapper(min(cores, count)) as each_of:
        fitted = zip(progress(names, "Searching"), each_of(fit_one, names), strict=True)
        fits = {name: fit for name, fit in fitted if fit}
    components = {fit: parts[name] for name, fit in fits.items() if name in parts}
    searched = list(fits.values())
    for part in (*condition.survey.components, None):
        alike = [
            fit
            for name, fit in fits.items()
            if parts.get(name) is part and condition.survey.roles[name] != "operating"
        ]
        if len(alike) > 1 and (
            fit := fit_sensor(
                None, shared_movement(alike), signal, standards, options, skim=not part
            )
        ):
            searched.append(fit)
            components |= {fit: part} if part else {}
    candidates = [each for fit in searched for each in propose(fit, standards)]
    changes = [
        each
        for each in select(candidates, list(fits.values()), components, standards)
        if each.moved
    ]
    context = Context(changes, fits, condition)
    changes = [each for each in changes if not context.is_all_load(each)]
    return FoundChanges(signal, condition, standards, fits, changes, context)


@contextmanager
def _mapper(cores: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """`map` on so many threads. The compiled loops release the GIL."""
    if cores <= 1:
        yield map
        return
    pool = ThreadPoolExecutor(cores)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


def propose(fit: Fit, standards: Standards) -> list[Candidate]:
    """One sensor's candidates. A shared movement has only steps and excursions."""
    if is_restless(fit):
        return []
    if fit.name is None:
        return find_steps(fit, [], standards)
    spreads = find_spreads(fit)
    steps = find_steps(fit, [each for each in spreads if each.kind == "excursion"], standards)
    return [*steps, *find_turns(fit, steps), *(each for each in spreads if each.kind == "spread")]
