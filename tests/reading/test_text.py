import pytest

from cpdflow.errors import InputError
from cpdflow.reading.text import decode

TEXT = 'name = "Kühler 20 °C"\nunit = "m³/h"\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_way_of_saving_gives_the_same_text(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding), "fleet.toml") == TEXT


def test_another_script_is_recognised_where_the_words_show_it():
    text = "время,температура воды,давление на входе\n"
    assert decode(text.encode("cp1251"), "pump.csv") == text


def test_a_code_page_that_stays_open_needs_the_option():
    data = "title\n时间,温度\n".encode("gbk")
    with pytest.raises(InputError, match=r"line 2: .*'时间,温度' in gb18030.*--encoding"):
        decode(data, "pump.csv")
    assert decode(data, "pump.csv", "gbk") == "title\n时间,温度\n"


def test_one_stray_byte_does_not_spoil_the_rest():
    assert decode("°C m³/h ".encode() + "é".encode("cp1252"), "pump.csv") == "°C m³/h é"


def test_a_wrong_encoding_names_the_line():
    with pytest.raises(InputError, match=r"pump\.csv, line 2: the byte 0xb0"):
        decode(b"a\n\xb0C", "pump.csv", "utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_outranks_the_option(encoding):
    assert decode(TEXT.encode(encoding), "pump.csv", "cp1251") == TEXT
