import pandas as pd
import pytest

from cpdflow.report.shared_axis import TimeAxis


@pytest.mark.parametrize("length", ["10min", "5h", "3D", "40D", "200D", "730D", "9000D", "90000D"])
def test_any_span_gets_a_few_distinct_labels_on_the_axis(length):
    start = pd.Timestamp("1921-03-17 09:13:05").timestamp()
    ticks = TimeAxis(start, start + pd.Timedelta(length).total_seconds(), timed=True).ticks()
    assert 2 <= len(ticks) <= 8
    assert all(0 <= place <= 100 for place, _ in ticks)
    assert ticks[0][1] != ticks[1][1]
