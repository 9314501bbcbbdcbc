import pandas as pd
import pytest

from cpdflow import InputError
from cpdflow.offline.segmentation import Segmentation

CUT = Segmentation([2, 4, 5], 6, 0.0)


def test_every_other_segment_is_shaded_with_or_without_the_signal():
    frame = pd.DataFrame({"<b>": range(6), "flow": 1.0}, index=range(10, 16))
    assert [(each.x0, each.x1) for each in CUT.plot().layout.shapes] == [(2, 4), (5, 5)]
    figure = CUT.plot(frame)
    assert [each.x0 for each in figure.layout.shapes] == [12, 15]
    assert (len(figure.data), figure.layout.yaxis.title.text) == (2, "&lt;b&gt;")
    assert list(CUT.plot([1, 1, 2, 2, 3, 4]).data[0].y) == [1, 1, 2, 2, 3, 4]


def test_another_signal_is_refused():
    with pytest.raises(InputError, match="cover 6 readings"):
        CUT.plot([1, 2, 3])
