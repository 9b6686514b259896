"""The built-in demand readers."""

from transitplan_core.demand.formats.delimited import read_delimited
from transitplan_core.demand.formats.omx import read_omx
from transitplan_core.demand.formats.parquet import read_parquet
from transitplan_core.demand.formats.workbook import read_workbook
from transitplan_core.hookspecs import DemandReader

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"
_HDF5 = b"\x89HDF"

TEXT = DemandReader("text", lambda _path, _head: True, read_delimited)
"""It accepts anything, and so is tried after every other."""

READERS = (
    DemandReader("workbook", lambda _, head: head.startswith((_ZIP, _OLD_EXCEL)), read_workbook),
    DemandReader("parquet", lambda _, head: head.startswith(_PARQUET), read_parquet),
    DemandReader("omx", lambda _, head: head.startswith(_HDF5), read_omx),
    TEXT,
)
"""Chosen by a file's first bytes and not by its name, which is often wrong."""
