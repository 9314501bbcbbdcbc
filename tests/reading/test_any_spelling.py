"""One table, written in random ways, comes back equal from a file, a frame and a stream."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from cpdflow.errors import InputError
from cpdflow.reading import read_frame
from cpdflow.reading.line_records import LineReader
from cpdflow.reading.payloads import records_in
from cpdflow.reading.read_options import ReadOptions
from cpdflow.stream.lines import LineSplitter
from cpdflow.stream.records import Origin, RecordReader
from cpdflow.stream.settings import Settings
from tests.sources.samples import read_text

SENSORS = ["Öl temp", "press"]
# The columns that give the time, each with its pattern.
TIMES = [
    *({"time": p} for p in ("%Y-%m-%dT%H:%M:%S", "%Y%m%d:%H%M", "%d/%m/%Y %H:%M", "%y%m%d%H%M")),
    *(
        {"when": p}
        for p in ("%m/%d/%Y %I:%M:%S %p", "%d-%b-%y %H:%M", "%Y%m%d%H%M%S", "%d%b%Y:%H:%M")
    ),
    {"period": "%Y-%m-%dT%H:%M/PT1H"},
    {"timestamp": "epoch"},
    {"Date": "%d.%m.%Y", "Time": "%H.%M.%S"},
    {"Date": "%Y-%m-%d", "Time": "%H:%M:%S;000"},
    {"Datum": "%Y%m%d", "MEZ": "%H%M"},
    {"Rok": "%Y", "Měsíc": "%m", "Den": "%d", "Hodina": "%H"},
    {"Year": "%Y", "DOY": "%j", "MST": "%H%M"},
    {"time": "%Y-%m-%d %H:%M", "Maand": "%m", "hour": "%H"},
]
MARKS = ["", "NaN", "Bad", "#N/A", "I/O Timeout"]
CAUSES = "Set time_format|Set decimal|set encoding"


def written(seed):
    """The readings, the table as text cells, and the file's bytes."""
    random = np.random.default_rng(seed)

    def pick(choices):
        return choices[random.integers(len(choices))]

    start = pd.Timestamp("2023-01-01") + pd.Timedelta(days=int(random.integers(700)))
    times = pd.date_range(start, periods=pick([60, 130]), freq=pick(["h", "6h"]), name="time")
    values = random.normal([20, pick([3, 1500])], 1, (len(times), 2)).round(pick([1, 2, 4]))
    values[random.integers(3, len(times), 3), 0] = np.nan
    truth = pd.DataFrame(values, times, SENSORS)

    layout, separator = pick(["wide", "wide", "long", "json"]), pick([",", ";", "\t", "|"])
    decimal = "." if separator == "," or layout == "json" else pick([".", ","])
    spelling = TIMES[0] if layout == "json" else pick(TIMES)
    epochs = times.as_unit("s").asi8.astype(str)
    table = pd.DataFrame(
        {n: epochs if p == "epoch" else times.strftime(p) for n, p in spelling.items()}
    )
    clock, mark = list(table), pick(MARKS)
    for name in SENSORS:
        table[name] = [mark if np.isnan(v) else str(v).replace(".", decimal) for v in truth[name]]
    if layout == "long":
        table = table.melt(clock, var_name="tag", ignore_index=False).sort_index(kind="stable")
    if layout == "json":
        text = "".join(
            json.dumps(row, ensure_ascii=False) + "\n" for row in table.to_dict("records")
        )
    else:
        title = pick(["", "Trend export\n\n", f"Logger{separator}7\nSite{separator}north\n\n"])
        text = title + table.to_csv(
            sep=separator, index=False, quoting=pick([0, 1]), lineterminator="\n"
        )
    text = text.replace("\n", pick(["\n", "\r\n"]))
    return truth, table, text.encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), "replace")


def streamed(content):
    splitter, reader = LineSplitter(), RecordReader(Settings())
    rows = {}
    for outcome in LineReader("stdin", ReadOptions()).read(splitter.feed(content)):
        if isinstance(outcome, InputError):
            raise outcome
        for record in records_in(outcome) if isinstance(outcome, str) else outcome:
            reading = reader.read(record, Origin("P1"), None)[1]
            rows.setdefault(pd.Timestamp(reading.time, unit="us"), {}).update(reading.values)
    return pd.DataFrame.from_dict(rows, orient="index")


def outcome(read, truth):
    try:
        found = read()
    except InputError as error:
        assert re.search(CAUSES, str(error))  # noqa: PT017 - a refusal is one of two right outcomes
        return "refused"
    assert list(found) == SENSORS
    assert list(found.index.tz_localize(None)) == list(truth.index)
    np.testing.assert_array_equal(found.to_numpy(), truth.to_numpy())
    return "equal"


@pytest.mark.parametrize(
    "seeds", [range(start, start + 25) for start in range(0, 100, 25)], ids=str
)
def test_a_table_comes_back_equal_or_is_refused_with_its_cause(tmp_path, seeds):
    outcomes = [outcomes_of(tmp_path, seed) for seed in seeds]
    assert outcomes.count(["equal"] * 3) >= 0.8 * len(seeds)


def outcomes_of(folder, seed):
    truth, table, content = written(seed)
    return [
        outcome(lambda: read_text(folder, content), truth),
        outcome(lambda: read_frame(table), truth),
        outcome(lambda: streamed(content), truth),
    ]
