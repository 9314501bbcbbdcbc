from dataclasses import replace

import pandas as pd
import pytest

from cpdflow.report.history import History
from cpdflow.report.services import describe_services
from tests.report.machines import surveyed, worn


def test_a_service_says_what_it_undid_how_fast_the_wear_was_and_when_the_last_one_was():
    first, second = describe_services(History(worn()), most=10)
    assert [row.undone for row in first.rows + second.rows] == pytest.approx([1, 1, 0.5, 0.5])
    assert (first.rows[0].rate_before, first.rows[0].rate_after) == ("−3.0", "−2.0")
    assert second.since == "150 days after the previous service"


def test_the_previous_service_counts_even_when_it_is_not_shown():
    (service,) = describe_services(History(worn(index=pd.RangeIndex(400))), most=1)
    assert service.since == "150 readings after the previous service"
    assert service.rows[0].rate_after == "−10"


def test_a_step_along_the_drift_undoes_no_wear():
    machine = worn()
    rising = replace(machine, fitted=machine.fitted.assign(flow=30.0))
    assert describe_services(History(rising), most=10)[0].rows[0].undone is None


def test_a_service_is_judged_on_its_own_components_indicators_and_history():
    services = describe_services(History(surveyed()), most=10)
    assert [[row.sensor for row in each.rows] for each in services] == [["flow"], ["filter"]] * 2
    assert [each.rows[0].undone for each in services] == pytest.approx([1, 1, 0.5, 1])
    assert services[3].since == "180 days after the previous service of its kind"


def test_a_step_away_from_health_gets_no_bar():
    machine = replace(surveyed(), settings={"healthy": {"flow": "low"}})
    assert describe_services(History(machine), most=10)[0].rows[0].undone is None
