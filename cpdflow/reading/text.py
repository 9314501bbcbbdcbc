"""Bytes to text, however the file was saved."""

import codecs
import re

from cpdflow.errors import InputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4}")
_KANA = re.compile("[\u3041-\u30fa]")
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    r"""The text of a file, with "\n" line ends and no byte-order mark.

    >>> decode("20 °C\r\n".encode("cp1252"), "pump.csv")
    '20 °C\n'
    """
    return to_utf8(data, name, encoding)[0].decode()


def to_utf8(data: bytes, name: str, encoding: str | None = None) -> tuple[bytes, str | None]:
    r"""The file as UTF-8 with "\n" line ends, and its code page if that had to be guessed."""
    # A mark is surer than the option, which may be meant for other files of the same glob.
    encoding = None if data.startswith(codecs.BOM_UTF8) else marked_encoding(data) or encoding
    guessed = None
    if encoding is None and not _is_utf8(data):
        data, guessed = _from_code_page(data, name)
    if encoding is not None:
        data = _recode(data, name, encoding)
    # Programs that append to a file, or convert it twice, repeat the mark.
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # DOS ends a file with Ctrl-Z, and a logger that loses power leaves zeros.
    return data.rstrip(b"\x1a\x00"), guessed


def encoding_by_mark(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the data starts with its byte-order mark."""
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zeros in every other byte of UTF-16."""
    if encoding := encoding_by_mark(data):
        return encoding
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _from_code_page(data: bytes, name: str) -> tuple[bytes, str | None]:
    """UTF-8 with a few stray bytes stays UTF-8; anything else is in a code page throughout."""
    start = data[:200_000].decode(errors="surrogateescape")
    stray = len(_STRAY.findall(start))
    if len(start) - len(start.encode("ascii", "ignore")) >= 2 * stray:
        text = data.decode(errors="surrogateescape")
        mended = _STRAY.sub(
            lambda byte: bytes([ord(byte[0]) % 256]).decode("cp1252", "replace"), text
        )
        return mended.encode(), None
    code_page = code_page_of(data, name)
    return data.decode(code_page, errors="replace").encode(), code_page


def code_page_of(data: bytes, name: str) -> str:
    """Windows-1252, unless whole words are outside ASCII, as in Cyrillic or Japanese.

    A statistical guess needs text to go on: a table's lone "°" or "ä" would mislead it, and a few
    words often fit several code pages alike.
    """
    lines = data[:200_000].splitlines()
    foreign = [number for number, line in enumerate(lines, 1) if _FOREIGN_WORD.search(line)]
    if not foreign:
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b"\n".join(dict.fromkeys(lines[number - 1] for number in foreign))
    guesses = list(from_bytes(words, cp_isolation=_OTHER_SCRIPTS))
    # Coherence is how much the text resembles a language.
    best, second = ([guess.coherence for guess in guesses] + [0.0, 0.0])[:2]
    # Most bytes are a letter in any one-byte code page, but few texts fit a two-byte one by chance.
    if best > second + 0.2 or (len(guesses) == 1 and guesses[0].multi_byte_usage > 0):
        return guesses[0].encoding
    # Only Japanese has kana, and only its own code page turns a file's bytes into them.
    if japanese := [g for g in guesses if g.encoding == "cp932" and len(_KANA.findall(str(g))) > 2]:
        return japanese[0].encoding
    line = lines[foreign[0] - 1][:60]
    readings = [f"{line.decode(g.encoding, 'ignore')!r} in {g.encoding}" for g in guesses[:3]]
    raise InputError(
        f"{name}, line {foreign[0]}: the text is not UTF-8, and could be "
        f"{' or '.join(readings) or 'in any code page'}. "
        "Save the file as UTF-8, or set encoding (--encoding)."
    )


def check_encoding(encoding: str, source: str = "") -> None:
    """Refuse a name that is no text encoding."""
    try:
        b"text".decode(encoding, "replace")
    except (LookupError, ValueError):
        raise InputError(
            f"{source and f'{source}: '}{encoding!r} is not an encoding. "
            'Set encoding (--encoding) to a name such as "utf-8" or "cp1252".'
        ) from None


def _recode(data: bytes, name: str, encoding: str) -> bytes:
    check_encoding(encoding, name)
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line}: the byte 0x{data[error.start]:02x} is not {encoding} text. "
            "Save the file as UTF-8, or set encoding (--encoding)."
        ) from None
