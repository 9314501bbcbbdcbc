import inspect

import pytest

from cpdflow.errors import InputError
from cpdflow.stream.charts import CHARTS
from cpdflow.stream.settings import Settings


def test_the_names_that_saved_states_hold_stay():
    saved = {"monitor", "cusum", "hawkins", "zhou", "binned-cusum", "cost-chart", "density-ratio"}
    assert CHARTS.keys() >= saved


@pytest.mark.parametrize("given", ["density-ratio", "density_ratio", "DensityRatio"])
def test_a_chart_is_found_however_its_name_is_written(given):
    assert type(Settings(chart=given).new_chart()).__name__ == "DensityRatio"


@pytest.mark.parametrize("name", CHARTS)
def test_a_warm_up_is_used_or_refused(name):
    if "warm_up" in inspect.signature(CHARTS[name]).parameters:
        assert Settings(chart=name, warm_up=50).new_chart().warm_up == 50
    else:
        with pytest.raises(InputError, match=r"takes no warm_up \(--warm-up\)"):
            Settings(chart=name, warm_up=50)
