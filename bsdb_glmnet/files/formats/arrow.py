"""Parquet and Feather files, with the categories that they declare."""

import base64
import io
from contextlib import suppress
from typing import Any

import pandas as pd
import pyarrow as pa

from bsdb_glmnet.errors import InputError
from bsdb_glmnet.files.formats.content import require_room_for_cells


def _declared_categories(about: Any) -> set[str]:
    """Parquet has no type for a category. Writers note it in the metadata, which Arrow heeds only for text."""
    stored = (about.metadata or {}).get(b"ARROW:schema")
    fields = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stored))) if stored else ()
    columns = (about.schema.to_arrow_schema().pandas_metadata or {}).get("columns", ())
    return {field.name for field in fields if pa.types.is_dictionary(field.type)} | {
        str(column["name"]) for column in columns if column["pandas_type"] == "categorical"
    }


def _parquet(content: bytes, name: str) -> pd.DataFrame:
    from pyarrow import parquet

    about = parquet.read_metadata(pa.BufferReader(content))
    require_room_for_cells(about.num_rows * about.num_columns, name)
    data = pd.read_parquet(io.BytesIO(content))
    for column in data.columns[data.columns.map(str).isin(_declared_categories(about))]:
        if data[column].dtype.kind in "iuf":
            data[column] = data[column].convert_dtypes().astype("category")  # a gap would make 2.0 of the level 2
    return data


def _feather(content: bytes, name: str) -> pd.DataFrame:
    from pyarrow import feather

    with suppress(KeyError):  # pandas' reader of intervals fails on those that are the levels of a category
        pa.unregister_extension_type("pandas.interval")
    if content.startswith(b"ARROW1"):  # it may be compressed, and does not state its length
        width = len(pa.ipc.open_file(content).schema)
        first = pa.ipc.open_file(content, options=pa.ipc.IpcReadOptions(included_fields=[0][:width]))
        require_room_for_cells(first.read_all().num_rows * width, name)
        table = pa.ipc.open_file(content).read_all()
    elif content.startswith(b"FEA1"):
        table = feather.read_table(pa.BufferReader(content))
    else:
        table = pa.ipc.open_stream(content).read_all()
    for place, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type) and field.type.value_type.num_fields:  # pandas fails on such levels
            table = table.set_column(place, field.name, pa.array(table[place].to_pylist()))
    return table.to_pandas()


def read_arrow(kind: str, content: bytes, name: str) -> pd.DataFrame:
    try:
        return (_parquet if kind == "Parquet" else _feather)(content, name)
    except MemoryError:
        raise
    except (ValueError, TypeError, KeyError, OSError, pa.ArrowException) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{name} is not a readable {kind} file ({cause}). Copy or save it again.") from error
