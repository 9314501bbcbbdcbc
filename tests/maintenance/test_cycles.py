from dataclasses import replace

import numpy as np
import pytest

from cpdflow import InputError
from cpdflow.maintenance.cycles import Trends, trends
from cpdflow.maintenance.log import WorkOrder, compare
from tests.maintenance.sawtooth import day, sawtooth


def test_each_run_between_two_services_is_a_row():
    result = sawtooth([50, 100, 200, 80], 40, fresh=[100, 100, 100, 95])
    orders = [WorkOrder(day(number)) for number in (50, 100, 150)]
    cycles = replace(result, log=compare(result.events, orders, result.readings.index)).cycles()
    assert cycles[["start", "end"]].to_numpy().tolist() == [
        [day(50), day(150)],
        [day(150), day(350)],
    ]
    assert cycles.rate.tolist() == pytest.approx([-0.1, -0.05], rel=0.02)
    assert cycles.restored.tolist() == pytest.approx([10, 5], abs=0.11)
    assert cycles.restored_share.tolist() == pytest.approx([1, 0.5], abs=0.01)
    assert cycles.idle_orders.tolist() == [1, 0]


def test_with_no_cycle_the_frame_is_empty_and_nothing_is_priced():
    result = sawtooth([100, 100], 60)
    assert (len(result.cycles()), "restored" in result.cycles()) == (0, True)
    with pytest.raises(InputError, match="no whole cycle"):
        result.best_interval(1, 1)
    with pytest.raises(InputError, match="not a component"):
        result.plot_cycles("pressure")


@pytest.mark.parametrize(
    ("lengths", "fresh", "expected"),
    [
        ([100] * 7, None, Trends("steady", "steady")),
        ([160, 140, 120, 100, 80, 60, 60], None, Trends("steady", "rising")),
        ([100, 90, 80, 70, 60, 50, 40], [100, 99, 98, 97, 96, 95, 94], Trends("falling", "steady")),
        ([100] * 3, None, Trends("unknown", "unknown")),
    ],
)
def test_the_trends(lengths, fresh, expected):
    assert trends(sawtooth(lengths, 30, fresh=fresh).wear[0]) == expected


@pytest.mark.parametrize("power", [0.5, 1, 2])
@pytest.mark.parametrize("service_cost", [500, 20_000])
def test_the_best_interval_is_the_cheapest_of_all_that_are_tried(power, service_cost):
    best = sawtooth([1000] * 5, 50, power=power).best_interval(service_cost, 10)
    days = np.arange(1, 20_000)
    daily = (service_cost + 10 * np.cumsum(((days - 0.5) / 1000) ** power)) / days
    assert best.length == pytest.approx(days[daily.argmin()], rel=0.06)
    assert (best.cost, best.usual_cost) == pytest.approx((daily.min(), daily[999]), rel=0.06)
    assert best.extrapolated == (service_cost > 500)


def test_the_figure_lays_the_runs_over_each_other():
    *runs, level = sawtooth([50, 100, 200, 80], 40).plot_cycles().data
    assert [max(run.x) for run in runs] == pytest.approx([100, 200, 40], abs=3)
    assert level.y[0] == pytest.approx(90, abs=0.1)
