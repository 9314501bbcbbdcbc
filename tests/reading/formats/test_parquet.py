from decimal import Decimal

import pytest

from cpdflow.sources import read
from tests.sources.samples import assert_same, clean, long_form

CLEAN = clean()


@pytest.mark.parametrize(
    "frame",
    [
        CLEAN,
        CLEAN.rename_axis(None),
        CLEAN.set_axis(CLEAN.index.as_unit("ns")),
        CLEAN.map(lambda value: Decimal(str(value))),
        CLEAN.reset_index().sample(frac=1, random_state=0),
        long_form(CLEAN).astype({"tag": "category"}),
    ],
    ids=["index", "unnamed index", "nanoseconds", "decimals", "shuffled", "long"],
)
def test_what_pandas_writes(tmp_path, frame):
    frame.to_parquet(tmp_path / "pump.parquet")
    assert_same(read(tmp_path / "pump.parquet"), CLEAN)


def test_the_zone_is_kept(tmp_path):
    CLEAN.tz_localize("Europe/Berlin").to_parquet(tmp_path / "pump.parquet")
    assert_same(read(tmp_path / "pump.parquet"), CLEAN.tz_localize("Europe/Berlin"))
