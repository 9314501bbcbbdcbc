"""A fleet in a temporary folder, and a detector simple enough to know its answers in advance."""

import fnmatch
import json
from pathlib import Path

import numpy as np
import pandas as pd

from cpdflow.condition import Survey
from cpdflow.events import Detection, Event, SensorChange
from cpdflow.fleet import open_fleet

START = pd.Timestamp("2020-01-01")
SOURCE = '[sources.plant]\nkind = "files"\npath = "data/{machine}.csv"\ndiscover = true\n'


def stepped(count, steps=(), *, period="1h", seed=0):
    """Noise of deviation 1 whose level goes up by 30 and down again at alternate steps."""
    level = 30 * (np.searchsorted(steps, np.arange(count), side="right") % 2)
    flow = (level + np.random.default_rng(seed).normal(size=count)).round(3)
    times = pd.date_range(START, periods=count, freq=period, name="time")
    return pd.DataFrame({"flow": flow}, times)


def hour(number):
    return START + pd.Timedelta(hours=number)


class Jumps:
    """Stands in for `detect`: an event is a jump of more than 15 / sensitivity.

    A rise is a service, unless `probability` is set. `shift` moves every date and `blind` hides
    every event. Sizes are in units of `noise`. `searches` has the frames that it saw, and
    `surveys` the surveys it was given.
    """

    def __init__(self):
        self.shift, self.blind, self.searches = 0, False, []
        self.probability, self.noise, self.surveys = None, 1, []

    def __call__(self, frame, options, survey=None):
        self.searches.append(frame)
        self.surveys.append(survey)
        frame = frame.drop(
            columns=[name for each in options.exclude for name in fnmatch.filter(frame, each)]
        )
        jumped = np.abs(np.diff(frame.to_numpy(), axis=0)) > 15 / options.sensitivity
        rows = [] if self.blind else (np.flatnonzero(jumped.any(axis=1)) + 1).tolist()
        events = [self._event(frame, row, frame.columns[jumped[row - 1]]) for row in rows]
        survey = survey or Survey({name: "sensor" if name == "power" else "wear" for name in frame})
        return Detection(events, frame, frame, {}, (), indicators=frame - 1, survey=survey)

    def _event(self, frame, row, sensors):
        time = frame.index[row + self.shift]
        sides = {name: frame[name].iloc[row - 1 : row + 1].tolist() for name in sensors}
        changes = tuple(
            SensorChange(name, old, new, (new - old) / self.noise)
            for name, (old, new) in sides.items()
        )
        probability = float(changes[0].size > 0) if self.probability is None else self.probability
        return Event(
            *(row + self.shift, time, time, time, "step", probability >= 0.5, 1e-9, changes),
            component=sensors[0],
            service_probability=probability,
        )


class Plant:
    """Writes a fleet's files, and opens the fleet afresh for each call, as cron would."""

    def __init__(self, folder, store_url="sqlite:///cpdflow.db"):
        self.folder, self.store_url = Path(folder), store_url
        self.config = self.folder / "fleet.toml"
        (self.folder / "data").mkdir(parents=True, exist_ok=True)
        self.configure()

    def configure(self, defaults="monitor = false", rest="", source=SOURCE):
        store = f"store = {json.dumps(self.store_url)}"
        self.config.write_text(f"{store}\n{source}\n[defaults]\n{defaults}\n{rest}\n")

    def file(self, machine="P1"):
        return self.folder / "data" / f"{machine}.csv"

    def write(self, frame, machine="P1"):
        frame.to_csv(self.file(machine), index=isinstance(frame.index, pd.DatetimeIndex))

    def open(self):
        return open_fleet(self.config)

    def run(self, **span):
        with self.open() as runner:
            return list(runner.run(**span))

    def events(self, **options):
        with self.open() as runner:
            return runner.store.events(**options)

    def messages(self, channel="inbox"):
        sent = []
        with self.open() as runner:
            assert runner.deliver(sent.append, channel=channel) == len(sent)
        return sent

    def times(self):
        return [event.time for event in self.events()]

    def views(self):
        with self.open() as runner:
            return {view.name: view for view in runner.views()}
