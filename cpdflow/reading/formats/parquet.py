"""Parquet files."""

import pyarrow as pa

from cpdflow.errors import InputError
from cpdflow.reading import size_limits
from cpdflow.reading.table import Table, named_columns


def read_parquet(data: bytes, name: str) -> Table:
    """The table of a Parquet file. An index that pandas stored is a column like any other."""
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(pa.BufferReader(data))
        size_limits.check_shape(name, file.metadata.num_rows, file.metadata.num_columns)
        content = file.read(use_threads=False).flatten()
        return Table(name, named_columns(content.column_names, content.columns))
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{name}: the Parquet file is damaged or incomplete ({error}). Copy or export it again."
        ) from None
