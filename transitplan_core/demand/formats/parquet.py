"""Parquet. A small file can unpack to gigabytes, so its size is counted as it is read."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from transitplan_core.demand.formats.grids import check_size
from transitplan_core.errors import InputError

_ROWS_IN_A_BATCH = 65_536


def read_parquet(path: Path) -> dict[str, pd.DataFrame]:
    """The file's one table. Columns of lists or records, which hold no counts, are left out."""
    try:
        with path.open("rb") as stream:
            metadata = pq.read_metadata(stream)
            _check_declared_size(path, metadata)
            schema = metadata.schema.to_arrow_schema()
            flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
            file = pq.ParquetFile(stream, read_dictionary=_dictionary_columns(metadata))
            batches, unpacked = [], 0
            for batch in file.iter_batches(_ROWS_IN_A_BATCH, columns=flat):
                unpacked += sum(map(_unpacked_bytes, batch.columns))
                check_size(path, unpacked, "bytes unpacked", at_least=True)
                batches.append(batch)
        if not batches:
            return {}
        return {"": pa.Table.from_batches(batches).to_pandas(strings_to_categorical=True)}
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{path}: cannot read it as Parquet ({error}).", "Export or download it again."
        ) from None


def _check_declared_size(path: Path, metadata: pq.FileMetaData) -> None:
    """Refuse what the footer shows to be too large. It counts a repeated text only once."""
    rows = metadata.num_rows
    check_size(path, rows, "rows")
    check_size(path, rows * metadata.num_columns, "cells")
    stored = sum(metadata.row_group(n).total_byte_size for n in range(metadata.num_row_groups))
    fixed_width = rows * sum(max(0, column.length) for column in metadata.schema)
    check_size(path, max(stored, fixed_width), "bytes unpacked", at_least=True)


def _dictionary_columns(metadata: pq.FileMetaData) -> list[str]:
    """The columns that store each distinct value once, and can be read in that form."""
    if not metadata.num_row_groups:
        return []
    columns = map(metadata.row_group(0).column, range(metadata.num_columns))
    return [
        column.path_in_schema
        for column in columns
        if column.has_dictionary_page and "DELTA_BYTE_ARRAY" not in column.encodings
    ]


def _unpacked_bytes(column: pa.Array) -> int:
    """A column's size with every repeated text written out."""
    if not pa.types.is_dictionary(column.type):
        return int(column.nbytes)
    lengths = pc.binary_length(column.dictionary.cast(pa.large_binary()))
    return int(pc.sum(lengths.take(column.indices)).as_py() or 0)
