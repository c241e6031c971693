"""Parquet files, through pyarrow."""

import io
import re
from typing import Any

from graphkit.io._cells import counts_from
from graphkit.io._errors import FormatError, listed
from graphkit.io._text import (
    EXPANSION_CHECKED_FROM,
    MAX_DECOMPRESSED_BYTES,
    MAX_EXPANSION,
    Text,
)

_PANDAS_INDEX = re.compile(r"__index_level_\d+__")


def is_parquet(content: bytes | str) -> bool:
    return isinstance(content, bytes) and content[:5] in (b"PAR1\x15", b"PAR1\0")


def load_parquet(name: str, content: bytes) -> list[tuple[str, Any]]:
    """Each column's name and pyarrow array. The index that pandas stored comes first, unnamed."""
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        remedy = "pip install pyarrow, or save the table as CSV"
        raise FormatError(name, f"reading Parquet takes the extra 'parquet': {remedy}") from None

    allowed = min(max(EXPANSION_CHECKED_FROM, MAX_EXPANSION * len(content)), MAX_DECOMPRESSED_BYTES)
    try:
        about = pq.read_metadata(pa.BufferReader(content))
        # pyarrow ends the process when asked about a damaged column chunk, so none is looked at.
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        _check_size(name, max(size, about.num_rows * about.num_columns), allowed)
        # As dictionaries, strings that repeat can be sized before they are spelled out.
        strings = [leaf.path for leaf in about.schema if leaf.physical_type == "BYTE_ARRAY"]
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=strings)
        batches, size = [], 0
        for batch in file.iter_batches(use_threads=False):
            batch.validate(full=True)
            batches.append(batch)
            _check_size(name, size := size + sum(map(_spelled_size, batch.columns)), allowed)
        table = pa.Table.from_batches(batches, file.schema_arrow)
        columns = [
            ("" if _PANDAS_INDEX.fullmatch(title) else title, _decoded(column))
            for title, column in zip(table.column_names, table.columns, strict=True)
        ]
    except (FormatError, MemoryError):
        raise
    except Exception as error:  # pyarrow raises OSError, ValueError and errors of its own.
        raise FormatError(name, f"the Parquet file is damaged ({str(error)[:100]})") from None
    if not columns or not table.num_rows:
        raise FormatError(name, "the file is empty: it has no rows of data")
    return sorted(columns, key=lambda column: column[0] != "")


def parquet_as_text(name: str, content: bytes) -> Text:
    """The table as CSV, so that every rule for a list of edges applies."""
    loaded = load_parquet(name, content)

    import pyarrow as pa
    from pyarrow import csv

    columns, skipped = [], []
    for title, column in loaded:
        try:
            columns.append((title, column.cast(pa.string())))
        except pa.ArrowException:
            skipped.append(title)
    if not columns:
        raise FormatError(name, "no column holds names or numbers")
    titles = [title for title, _ in columns]
    table, file = pa.table([column for _, column in columns], names=titles), io.BytesIO()
    # pandas numbers the columns that have no names.
    has_header = len(titles) > 3 or not counts_from(0, titles)
    try:  # Bare fields take the readers' quick paths.
        csv.write_csv(
            table, file, csv.WriteOptions(include_header=has_header, quoting_style="none")
        )
    except pa.ArrowInvalid:
        file = io.BytesIO()
        csv.write_csv(table, file, csv.WriteOptions(include_header=has_header))
    notes = [f"Ignored {listed(skipped)}: neither text nor numbers."] if skipped else []
    return Text(name, ".csv", file.getvalue(), tuple(notes), ",", has_header)


def _decoded(column: Any) -> Any:
    is_dictionary = hasattr(column.type, "index_type")
    return column.cast(column.type.value_type) if is_dictionary else column


def _spelled_size(column: Any) -> int:
    import pyarrow as pa
    import pyarrow.compute as pc

    if not pa.types.is_dictionary(column.type) or pa.types.is_primitive(column.type.value_type):
        return int(column.nbytes) // 8  # Small integers pack a hundredfold in a sound file.
    return pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0


def _check_size(name: str, size: int, allowed: int) -> None:
    if size > allowed:
        limit = f"{MAX_EXPANSION} times its size, or {MAX_DECOMPRESSED_BYTES >> 20} MiB"
        raise FormatError(name, f"it expands past the limit ({limit}); pass it as a DataFrame")
