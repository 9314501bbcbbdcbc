import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpdflow.errors import InputError
from cpdflow.reading.values import parse_number, parse_time


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (3, 3),
        (True, 1),
        (Decimal("2.5"), 2.5),
        (np.float32(0.5), 0.5),
        ("false", 0),
        (" +21.5 ", 21.5),
        ("21,5", 21.5),
        ("21.5 °C", 21.5),
        ("21.5%", 21.5),
        ("1.2E-3", 0.0012),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\xa0234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("−0.5", -0.5),
        ("(0.5)", -0.5),
        ("0.5-", -0.5),
        ("１２.５", 12.5),
    ],
)
def test_numbers(value, expected):
    assert parse_number(value) == expected


@pytest.mark.parametrize(
    "value", [None, "", "Bad", "#N/A", "NAN", "inf", math.inf, 10**400, "1e999", "1.2.3", "<5", []]
)
def test_what_is_no_reading(value):
    assert math.isnan(parse_number(value))


def test_the_decimal_mark_settles_what_the_text_leaves_open():
    assert [parse_number("1,234"), parse_number("1,234", ",")] == [1234, 1.234]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_reads_back(number):
    assert parse_number(repr(number)) == number
    assert parse_number(repr(number).replace(".", ","), ",") == number


@pytest.mark.parametrize(
    ("value", "options", "expected"),
    [
        ("2024-01-31T14:30:00Z", {}, "2024-01-31T14:30:00+00:00"),
        (1706711400, {}, "2024-01-31T14:30:00+00:00"),
        ("1706711400500", {}, "2024-01-31T14:30:00.500000+00:00"),
        (45322.5, {}, "2024-01-31T12:00:00"),
        (20240131, {}, "2024-01-31T00:00:00"),
        ("1/31/2024 2:30 PM EST", {}, "2024-01-31T14:30:00-05:00"),
        ("05.01.2024 12:00 AM", {}, "2024-01-05T00:00:00"),
        ("31. März 2024 24:00", {}, "2024-04-01T00:00:00"),
        ("05/01/2024", {"time_format": "month-first"}, "2024-05-01T00:00:00"),
        ("5|1|24", {"time_format": "%d|%m|%y"}, "2024-01-05T00:00:00"),
        (60, {"time_format": "epoch-s"}, "1970-01-01T00:01:00+00:00"),
        ("2024-07-01 12:00", {"timezone": "Europe/Berlin"}, "2024-07-01T12:00:00+02:00"),
    ],
)
def test_times(value, options, expected):
    assert parse_time(value, **options).isoformat() == expected


@pytest.mark.parametrize(
    "value", ["05/01/2024", "soon", 17, None, "2024-02-30", "2024-01-01 25:00"]
)
def test_what_is_no_single_time(value):
    with pytest.raises(InputError, match="--time-format"):
        parse_time(value)
