"""Which files hold readings, and the machine that a file's name stands for."""

from pathlib import Path

_PACKED = {".gz", ".bz2", ".xz", ".zip"}
_TEXT = {".csv", ".tsv", ".txt", ".dat", ".json", ".jsonl"}
SUFFIXES = _PACKED | _TEXT | {".parquet", ".xlsx", ".xlsm", ".xls", ".ods"}


def split_name(file: Path) -> tuple[str, str]:
    """The machine's name, and the ending that follows it.

    >>> split_name(Path("data/P.1.csv")), split_name(Path("P.1.csv.gz"))
    (('P.1', '.csv'), ('P.1', '.csv.gz'))
    """
    inner = Path(file.stem)
    if file.suffix.lower() in _PACKED and inner.suffix.lower() in SUFFIXES:
        return inner.stem, inner.suffix + file.suffix
    return file.stem, file.suffix
