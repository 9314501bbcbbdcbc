"""`detect`: prepare the signal, search each channel, then judge and date what was found."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from cpdflow.condition.survey import Survey
from cpdflow.events.channel import Channel, distinct, make_channel, shared_movement
from cpdflow.events.description import describe, fitted_frame, trace_histories
from cpdflow.events.detection import Detection
from cpdflow.events.episodes import find_episodes
from cpdflow.events.findings import Finding, judge
from cpdflow.events.maintenance import find_services
from cpdflow.events.model import Model, fit_model
from cpdflow.events.options import Options
from cpdflow.events.preparation import Prepared, Progress, listed, prepare
from cpdflow.events.proposals import check_search, describe_search, propose
from cpdflow.events.shift import without_fleeting
from cpdflow.events.signal import Signal, make_signal
from cpdflow.events.spread import find_spread_breaks, spread_events, weigh_by_spread
from cpdflow.events.stages import Sighting, gather, sight_breaks, sight_spread
from cpdflow.events.standards import Standards, set_standards


@dataclass(frozen=True)
class _Searched:
    """Every channel's model, the changes of spread, and how many channels were not copies."""

    models: list[Model]
    spreads: list[Sighting]
    tested: int

    @property
    def sensors(self) -> dict[str, Model]:
        return {each.channel.name: each for each in self.models if each.channel.name is not None}


def _unseen(items: list[Any], _step: str) -> Iterable[Any]:
    return items


def detect(
    data: Any,
    options: Options | None = None,
    progress: Progress | None = None,
    survey: Survey | None = None,
) -> Detection:
    """Find the events in a DataFrame, a Series or an array."""
    options, progress = options or Options(), progress or _unseen
    check_search(options.method, options.cost, options.penalty)
    signal = make_signal(data, options)
    standards = set_standards(signal, options)
    prepared = prepare(signal, standards.min_size, progress)
    searched = _search(signal, prepared, standards, options, progress)
    findings = _find(searched, standards)
    healthy = {
        searched.sensors[name]: 1 if direction == "high" else -1
        for name, direction in options.healthy.items()
        if name in searched.sensors
    }
    services = find_services(findings, healthy, standards)
    histories = trace_histories(signal, searched.sensors, findings, services, standards)
    return Detection(
        events=[
            describe(each, each in services, histories, signal, searched.tested)
            for each in findings
        ],
        readings=prepared.readings,
        fitted=fitted_frame(prepared.readings, histories),
        settings=_settings(signal, standards, options),
        notes=(*signal.notes, *prepared.notes, *_notes(signal, searched, standards)),
        units=signal.units,
        name=signal.name,
    )


def _search(
    signal: Signal, prepared: Prepared, standards: Standards, options: Options, progress: Progress
) -> _Searched:
    channels = [
        channel
        for name, values in prepared.values.items()
        if (channel := make_channel(name, values, signal.clock, standards, prepared.blur[name]))
    ]
    originals = distinct(channels)
    tested = len(originals)
    if tested > 1:
        blur = max(channel.digit for channel in originals)
        if shared := make_channel(None, shared_movement(originals), signal.clock, standards, blur):
            channels, tested = [*channels, shared], tested + 1
    models, spreads = [], []
    for channel in progress(channels, "Searching"):
        model, found = _model(channel, tested, standards, options)
        models.append(model)
        spreads += found
    return _Searched(models, spreads, tested)


def _model(
    channel: Channel, tested: int, standards: Standards, options: Options
) -> tuple[Model, list[Sighting]]:
    penalty = standards.penalty(len(channel.rows), tested)
    candidates = propose(channel, options.method, options.cost, options.penalty)
    model = fit_model(channel, candidates, penalty)
    spreads = find_spread_breaks(model, penalty, options.penalty)
    reported = spread_events(model, spreads)
    if spreads:
        model = fit_model(weigh_by_spread(model.channel, spreads), candidates, penalty)
    model = without_fleeting(model, standards, penalty)
    return model, [sight_spread(model, each) for each in reported]


def _find(searched: _Searched, standards: Standards) -> list[Finding]:
    jumps: list[Sighting] = []
    turns: list[Sighting] = []
    for model in searched.models:
        own_jumps, own_turns = sight_breaks(model)
        jumps += own_jumps
        turns += own_turns
    episodes = find_episodes(gather(jumps), searched.models, standards)
    return judge(episodes, turns, searched.spreads, standards)


def _settings(signal: Signal, standards: Standards, options: Options) -> dict[str, Any]:
    given = {
        "penalty": options.penalty,
        "covariates": list(options.covariates),
        "healthy": dict(options.healthy),
    }
    return {
        "sensors": list(signal.readings),
        **describe_search(options.method, options.cost),
        "sensitivity": options.sensitivity,
        "min_duration": signal.describe(standards.min_duration),
        **{name: value for name, value in given.items() if value not in (None, [], {})},
    }


def _notes(signal: Signal, searched: _Searched, standards: Standards) -> Iterable[str]:
    sensors = searched.sensors
    if unused := [name for name in signal.readings if name not in sensors]:
        yield f"Constant, or with too few readings to show a change: {listed(unused)}."
    if restless := [name for name, model in sensors.items() if model.restless]:
        yield (
            "Frequent steps both up and down were taken as ordinary movement in "
            f"{listed(restless)}; a smaller min_duration reports them."
        )
    if standards.block > 1:
        yield f"Searched the means of {standards.block:,} rows, then dated each step to the row."
