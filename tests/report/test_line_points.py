import numpy as np
import pandas as pd

from cpdflow.report import MachineView, thin
from cpdflow.report.history import History
from cpdflow.report.line_points import sensor_lines
from cpdflow.report.panels import Panel
from tests.report.machines import worn


def readings_line(index, values=None):
    values = np.sin(np.arange(len(index))) if values is None else values
    machine = MachineView(name="m", readings=pd.DataFrame({"a": values}, index=index))
    return sensor_lines(History(machine), [Panel("a")], 500, 500)[0][0]


def test_the_line_breaks_at_a_gap_and_at_a_long_run_of_missing_readings():
    times = pd.date_range("2024-01-01", periods=5000, freq="h").delete(slice(1000, 1500))
    values = np.sin(np.arange(4500))
    values[[10, 77]] = values[3000:3400] = np.nan
    line = readings_line(times, values)
    assert len(line.breaks) == 2
    for position, (before, after) in zip(line.breaks, [(999, 1000), (2999, 3400)], strict=True):
        assert line.times[position - 1] <= times[before] < times[after] <= line.times[position]


def test_a_slower_sampling_rate_is_not_a_gap():
    fast = pd.date_range("2024-01-01", periods=3000, freq="min")
    assert not len(readings_line(fast.append(pd.date_range("2024-01-04", periods=50))).breaks)


def test_earlier_thinning_is_not_a_gap():
    thinned = thin(pd.DataFrame({"a": np.arange(50_000.0)}), 100)
    assert not len(readings_line(thinned.index, thinned["a"]).breaks)


def test_the_drift_breaks_at_each_event_and_keeps_both_sides():
    _, fitted = sensor_lines(History(worn()), [Panel("flow")], 200, 200)[0]
    assert len(fitted.values) <= 40
    assert fitted.times[fitted.breaks].equals(worn().readings.index[[100, 250]])
    assert fitted.values[fitted.breaks].tolist() == [50, 45]
    assert fitted.values[fitted.breaks[0] - 1] == 40.1


def test_small_movements_on_a_large_offset_survive_rounding():
    values = 1e9 + np.linspace(0, 1e-2, 50)
    assert len(set(readings_line(pd.RangeIndex(50), values).values)) == 50
