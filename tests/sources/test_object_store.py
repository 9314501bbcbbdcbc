"""s3fs against a local stand-in for S3."""

import gzip
from dataclasses import replace

import pytest

from cpdflow.errors import InputError
from cpdflow.sources import FilesSource
from tests.sources.s3 import bucket
from tests.sources.samples import assert_same, clean

CLEAN = clean()
CSV = CLEAN.to_csv().encode()


@pytest.fixture
def s3(monkeypatch):
    with bucket(monkeypatch) as server:
        yield server


@pytest.mark.parametrize(("status", "passing"), [(503, True), (403, False)])
@pytest.mark.parametrize(
    ("verb", "path"),
    [
        ("GET", "d/{machine}.csv"),
        ("GET", "d/{machine}.csv.gz"),
        ("GET", "d/{machine}.parquet"),
        ("HEAD", "d/{machine}.csv"),
        ("LIST", "*/{machine}.csv"),
    ],
)
def test_a_busy_store_is_a_passing_fault_and_a_refusal_is_not(s3, verb, path, status, passing):
    s3.objects |= {"d/P1.csv": CSV, "d/P1.csv.gz": gzip.compress(CSV)}
    s3.objects["d/P1.parquet"] = CLEAN.to_parquet()
    source = FilesSource(path=f"s3://plant/{path}")
    assert_same(source.pull("P1", credentials=s3.credentials), CLEAN)
    s3.faults[verb] = status
    with pytest.raises(InputError, match="busy" if passing else "credentials") as caught:
        source.pull("P1", credentials=s3.credentials)
    assert isinstance(caught.value, ConnectionError) == passing


@pytest.mark.parametrize("path", ["d/*/{machine}.csv", "d/**/{machine}.csv", "d/a/{machine}.c*"])
def test_one_listing_serves_every_machine_of_a_run(s3, path):
    frames = {"P1": CLEAN, "P10": CLEAN + 1, "XP1": CLEAN + 2, "P[1]": CLEAN + 3}
    s3.objects |= {f"d/a/{name}.csv": frame.to_csv().encode() for name, frame in frames.items()}
    source = FilesSource(path=f"s3://plant/{path}")
    in_run = source.for_one_run()
    assert in_run.version("P1", credentials=s3.credentials)
    s3.requests.clear()
    for name, frame in frames.items():
        assert_same(in_run.pull(name, credentials=s3.credentials), frame)
    assert "LIST" not in dict(s3.requests)
    s3.objects["d/a/P2.csv"] = CSV
    assert source.for_one_run().has_new("P2", after=None, credentials=s3.credentials)


def test_an_unused_security_setting_is_told_of(s3, caplog):
    extra = {**s3.credentials.extra, "role_arn": "reader"}
    source = FilesSource(path="s3://plant/{machine}.csv")
    assert source.discover(credentials=replace(s3.credentials, extra=extra)) == []
    assert "'role_arn' is not used for s3://" in caplog.text
