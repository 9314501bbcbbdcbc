"""Time axes, and bad input."""

import numpy as np
import pandas as pd
import pytest

import cpdflow
from cpdflow.simulation import autoregressive
from tests.events.signals import found, hourly, noise, step

CHANGE = pd.Timestamp("2024-01-05 04:00")


@pytest.mark.parametrize(
    "disorder",
    [lambda x: x[::-1], lambda x: x.sample(frac=1, random_state=0), lambda x: pd.concat([x, x])],
    ids=["newest first", "shuffled", "repeated"],
)
def test_rows_in_any_order_give_the_same_event(disorder):
    given = disorder(hourly(step()))
    result = cpdflow.detect(given)
    (event,) = result.events
    assert event.time == given.index[event.index] == CHANGE
    assert len(result.readings) == 200


def test_conflicting_repeats_are_reported():
    series = hourly(step())
    notes = cpdflow.detect(pd.concat([series, series.iloc[[10]] + 1])).notes
    assert any("conflict" in note and "2024-01-01 10:00" in note for note in notes)


@pytest.mark.parametrize("as_text", [False, True])
def test_a_column_of_times_is_the_time_axis(as_text):
    frame = hourly(step()).rename_axis("when").reset_index()
    frame = frame.astype({"when": "str"}) if as_text else frame
    assert cpdflow.detect(frame).events[0].time == CHANGE


def test_daylight_saving_loses_no_reading():
    times = pd.date_range("2024-10-25", periods=200, freq="h", tz="Europe/Oslo")
    result = cpdflow.detect(pd.Series(step(), times))
    assert [event.time for event in result.events] == [times[100]]
    assert result.readings.index.equals(times)


@pytest.mark.parametrize("wear_goes_on", [True, False])
def test_a_gap_in_a_drift_is_no_event(wear_goes_on):
    hours = np.arange(3000)
    wear = hours if wear_goes_on else np.where(hours < 2000, hours, hours - 800)
    series = hourly(noise(3000) + 0.02 * wear)
    assert found(series.drop(series.index[1200:2000])) == []


def test_a_service_in_a_gap_has_an_interval_that_spans_it():
    series = hourly(noise(3000) + 0.02 * np.arange(3000) - 25 * (np.arange(3000) >= 1500))
    (event,) = cpdflow.detect(series.drop(series.index[1200:2000])).events
    assert event.maintenance
    assert (event.earliest, event.time) == (series.index[1199], series.index[2000])


@pytest.mark.parametrize("averaging", [1, 3])
def test_a_new_sampling_rate_is_no_event(averaging):
    slow = pd.date_range("2024-01-01", periods=500, freq="h")
    times = slow.append(pd.date_range(slow[-1], periods=1501, freq="5min")[1:])
    values = autoregressive(np.random.default_rng(0), 2000, 0.7)
    values[500:] *= averaging
    assert found(pd.Series(values + (times - times[0]) / pd.Timedelta("50h"), times)) == []


def test_sensors_on_different_clocks_give_one_event():
    one, other = hourly(step()).rename("one"), hourly(step(1)).rename("other")
    frame = pd.concat([one, other.shift(20, freq="min")], axis="columns", sort=True)
    result = cpdflow.detect(frame)
    (event,) = result.events
    assert abs(event.time - CHANGE) <= pd.Timedelta("20min")
    assert {sensor.name for sensor in event.sensors} == {"one", "other"}
    assert len(result.readings) == 400


def test_an_index_of_written_dates_is_read_as_a_file_would_be():
    index = hourly(step()).index.strftime("%d/%m/%Y %H:%M")
    assert [event.time for event in cpdflow.detect(pd.Series(step(), index)).events] == [CHANGE]


def test_the_inner_detect_reads_a_frame_too():
    frame = hourly(step()).rename("flow").rename_axis("when").reset_index()[::-1].assign(tag="P1")
    (event,) = cpdflow.events.detect(frame, cpdflow.events.Options()).events
    assert (event.time, event.index) == (CHANGE, 99)


def test_many_conflicting_repeats_warn_and_two_whole_series_are_refused():
    series = hourly(step())
    with pytest.warns(cpdflow.DataWarning, match="conflicting readings at 150 times"):
        assert len(cpdflow.detect(pd.concat([series[:150] + 0.1, series])).events) == 1
    with pytest.raises(cpdflow.InputError, match="several machines"):
        cpdflow.detect(pd.concat([series + 9, series]))


def test_an_index_that_is_not_read_as_dates_is_noted():
    result = cpdflow.detect(pd.Series(step(), pd.to_timedelta(range(200), "h")))
    assert [event.time for event in result.events] == [100]
    assert any("evenly spaced" in note for note in result.notes)


def test_names_may_come_from_the_frames_own_columns():
    frame = pd.DataFrame({"flow": step(), "load": noise(200, 1), "heat": noise(200, 2)})
    result = cpdflow.detect(frame, covariates=frame.columns[1:], healthy={"load": "low"})
    assert (result.change_points, result.settings["covariates"]) == ([100], ["load", "heat"])
    assert "Not among the sensors, so healthy has no effect: load." in result.notes


FRAME = pd.DataFrame({"flow": step(), "tag": "P1"})


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([], {}, "no rows"),
        ([np.nan] * 20, {}, "every value"),
        (pd.Series(step(), pd.DatetimeIndex([None] * 200)), {}, "has no time"),
        ({"flow": [1, 2], "load": [1]}, {}, "equal length"),
        (FRAME, {"covariates": 0}, "covariates must be a list"),
        (FRAME, {"cost": "poisson"}, "cannot search flow, which they see centred"),
        (["a", "b"], {}, "array of numbers"),
        (np.zeros((3, 3, 3)), {}, "shape"),
        (FRAME[["tag"]], {}, "no column holds numbers"),
        (FRAME[["flow", "flow"]], {}, "two columns are named 'flow'"),
        (FRAME, {"sensors": ["flwo"]}, "unknown sensor 'flwo'; did you mean 'flow'"),
        (FRAME, {"sensors": ["tag"]}, "'tag' is not a column of numbers"),
        (FRAME, {"sensors": []}, "sensors is empty"),
        (FRAME, {"covariates": ["load"]}, "unknown covariate 'load'"),
        (FRAME, {"sensors": "flow", "covariates": "flow"}, "both a sensor and a covariate"),
        (FRAME, {"healthy": {"flow": "up"}}, '"high" or "low"'),
        (FRAME, {"healthy": pd.Series({"flow": "high"})}, "healthy must map"),
        (FRAME, {"healthy": {"flux": "high"}}, "unknown sensor 'flux'"),
        (FRAME, {"method": "plet"}, "unknown method 'plet'; choose one of auto"),
        (FRAME, {"cost": "l3"}, "unknown cost 'l3'"),
        (FRAME, {"method": "ed-pelt", "cost": "l2"}, "takes no cost"),
        (FRAME, {"sensitivity": 0}, "sensitivity must be a number"),
        (FRAME, {"penalty": -1}, "penalty must be a number"),
        (FRAME, {"min_duration": "soon"}, "min_duration must be"),
        (FRAME, {"min_duration": "3d"}, "the data has none"),
    ],
)
def test_bad_input_names_its_cause(data, options, message):
    with pytest.raises(cpdflow.InputError, match=message):
        cpdflow.detect(data, **options)
