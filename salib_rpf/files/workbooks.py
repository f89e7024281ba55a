"""The cells of an Excel workbook, as a CSV export would spell them."""

import io
import os
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ..backend.core.estimate import RPFWarning
from ..backend.core.limits import require_memory
from .numbers import is_quantity

MAX_WORKBOOK_BYTES = 2**28  # unpacked
_MEMORY_PER_BYTE = 30  # for openpyxl's objects


def workbook_rows(
    path: str | os.PathLike[str], stream: io.BufferedReader
) -> Iterator[tuple[int, list[str]]]:
    """Each row's number and cells, from the first visible sheet that holds a number."""
    values, formulas = _opened(path, stream)
    sheets = [
        sheet
        for sheet in formulas.worksheets
        if sheet.sheet_state == "visible"
        and any(_holds_number(cell) for cell in _filled(sheet).values())
    ]
    if not sheets:
        raise ValueError(f"{path}: no sheet of this workbook holds a number")
    if others := ", ".join(repr(sheet.title) for sheet in sheets[1:6]):
        message = f"{path}: only the sheet {sheets[0].title!r} is read, and not {others}."
        warnings.warn(message, RPFWarning, stacklevel=2)
    computed, rows = _filled(values[sheets[0].title]), dict[int, dict[int, str]]()
    for (row, column), cell in _filled(sheets[0]).items():
        if (row, column) in computed:
            rows.setdefault(row, {})[column] = _spelled(computed[row, column])
        elif values[sheets[0].title].cell(row, column).data_type == "n":  # and not empty text
            raise ValueError(
                f"{path}: the formula in {cell.coordinate} has no stored value; open the workbook "
                "in a spreadsheet program, and save it"
            )
    for merged in sheets[0].merged_cells.ranges:  # as a group is, down the rows of its inputs
        text = rows.get(merged.min_row, {}).get(merged.min_col, "")
        for row in range(merged.min_row + 1, merged.max_row + 1):
            if row in rows:
                rows[row][merged.min_col] = text
    width = max((max(cells) for cells in rows.values()), default=0)
    for row, cells in sorted(rows.items()):
        yield row, [cells.get(column, "") for column in range(1, width + 1)]


def _opened(path: str | os.PathLike[str], stream: io.BufferedReader) -> tuple[Any, Any]:
    """The workbook with its formulas' values, and with the formulas themselves."""
    import openpyxl  # slow to import

    unreadable = f"{path}: this file is no .xlsx workbook, or a damaged one; save it as CSV"
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
    except Exception:  # zipfile and openpyxl raise many kinds
        raise ValueError(unreadable) from None
    if size > MAX_WORKBOOK_BYTES:
        limit = MAX_WORKBOOK_BYTES >> 20
        raise ValueError(f"{path}: unpacked, it is over the limit of {limit} MiB; save it as CSV")
    require_memory(_MEMORY_PER_BYTE * size, f"Reading {path}", "Save it as CSV.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that it would not save
            values = openpyxl.load_workbook(stream, data_only=True, keep_links=False)
            return values, openpyxl.load_workbook(stream, keep_links=False)
    except Exception:
        raise ValueError(unreadable) from None


def _filled(sheet: Any) -> dict[tuple[int, int], Any]:
    # `iter_rows` would make every cell up to the last formatted one, which may be billions.
    return {place: cell for place, cell in sheet._cells.items() if cell.value is not None}


def _holds_number(cell: Any) -> bool:
    return cell.data_type in ("n", "f", "b") or is_quantity(str(cell.value).strip())


def _spelled(cell: Any) -> str:
    if cell.data_type != "n":
        return " ".join(str(cell.value).split())
    # A percentage is stored as a fraction. A quoted or escaped "%" is only a label.
    if "%" in cell.number_format.replace('%"', "").replace("\\%", ""):
        return f"{100 * cell.value:.15g}%"
    # Three decimals could pass for a thousand, beside text cells with decimal commas.
    text = repr(cell.value)
    return text + "0" if text[-4:-3] == "." and "e" not in text else text
