"""A record as one line of a table, of JSON or of CSV."""

import csv
import io
import json
from typing import Any

from pmg_spinspg.groups.stored import flat_fields
from pmg_spinspg.reports.dataset import SpinSymmetryDataset
from pmg_spinspg.workflows.record import BatchRecord

Row = dict[str, Any]

_FLAT = flat_fields(SpinSymmetryDataset)
_FIRST_FLAT = flat_fields(SpinSymmetryDataset, version=1)
FIRST_CSV_COLUMNS = ["file", *_FIRST_FLAT, "settings", "warnings", "error"]
# Later fields go last, so that every column keeps its place.
CSV_COLUMNS = FIRST_CSV_COLUMNS + [name for name in _FLAT if name not in FIRST_CSV_COLUMNS]
_USERS_TEXT = ("file", "formula", "moment_source", "warnings", "error")
_FORMULA_STARTS = ("=", "+", "-", "@", "'", " ")
_TABLE = [
    ("formula", "formula", 16),
    ("kind", "kind", 11),
    ("ordering", "ordering", 23),
    ("is_stable", "stable", 6),
    ("order", "order", 5),
    ("family_number", "F", 3),
    ("maximal_subgroup_number", "D", 3),
    ("t_index", "t", 2),
    ("k_index", "k", 3),
    ("bns_number", "BNS", 8),
    ("wave", "wave", 4),
    ("collinear_ordering", "if collinear", 15),
    ("type_index", "type", 16),
    ("type_symbol", "symbol", 44),
]
TABLE_FOOTNOTE = "* rests on the direction assumed for scalar moments; set --spin-axis"


def printable(text: str) -> str:
    """Text on one line, with nothing in it that a terminal would act on."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def row_of(record: BatchRecord, settings: str) -> Row:
    row: Row = {"file": record.file}
    if record.dataset is None:
        row["error"] = record.error
    else:
        row |= {name: getattr(record.dataset, name) for name in _FLAT}
    return row | {"settings": settings, "warnings": list(record.warnings)}


def json_line(row: Row) -> str:
    return json.dumps(row)


def csv_line(row: Row, columns: list[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(_csv_cell(row, name) for name in columns)
    return line.getvalue()


def _csv_cell(row: Row, name: str) -> str:
    value = row.get(name, "")
    if value is None or isinstance(value, bool):
        return str(value).lower()
    text = printable(" | ".join(value) if isinstance(value, list) else str(value))
    # A spreadsheet would run such a cell as a formula.
    return "'" + text if name in _USERS_TEXT and text.startswith(_FORMULA_STARTS) else text


def row_from_csv(line: str, columns: list[str]) -> Row:
    """The cells of a line of `csv_line`, as text."""
    row = dict(zip(columns, next(csv.reader([line])), strict=True))
    return row | {"file": row["file"].removeprefix("'")}


def table_header() -> str:
    return _aligned({name: title for name, title, _ in _TABLE} | {"file": "file"})


def table_line(row: Row) -> str:
    cells = row | {"is_stable": "yes" if row["is_stable"] else "NO"}
    if row["assumed_direction"]:
        cells["bns_number"] += "*"
    if row["collinear_ordering"] == "altermagnet":
        cells["collinear_ordering"] += f"({row['collinear_wave']})"
    return _aligned(cells)


def _aligned(row: Row) -> str:
    cells = [f"{row[name] or '-':<{width}}" for name, _, width in _TABLE]
    return printable("  ".join([*cells, row["file"]]))
