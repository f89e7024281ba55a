"""The cells of an Excel workbook, as a CSV export would spell them."""

import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ..backend.core.estimate import RPFWarning
from ..backend.core.limits import require_memory
from .numbers import is_quantity

MAX_WORKBOOK_BYTES = 2**28  # unpacked
_MEMORY_PER_BYTE = 30  # for openpyxl's objects
# How a program that cannot compute formulas asks the spreadsheet to.
_NOT_COMPUTED = re.compile(
    rb"""<(\w+:)?calcPr[^>]*(fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false))"""
)
# In a number's format, a quoted text, and a character that is escaped, pads or fills.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*\]')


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
    stale = _awaits_computing(stream)
    computed, rows = _filled(values[sheets[0].title]), dict[int, dict[int, str]]()
    for (row, column), cell in _filled(sheets[0]).items():
        # XlsxWriter stores 0 for every formula.
        if stale and cell.data_type == "f" and values[sheets[0].title].cell(row, column).value == 0:
            raise _not_computed(path, cell, "was never computed, and is stored as 0")
        if (row, column) in computed:
            rows.setdefault(row, {})[column] = _spelled(computed[row, column])
        elif values[sheets[0].title].cell(row, column).data_type == "n":  # and not empty text
            raise _not_computed(path, cell, "has no stored value")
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


def _awaits_computing(stream: io.BufferedReader) -> bool:
    # openpyxl says that of every workbook which does not deny it.
    archive = zipfile.ZipFile(stream)
    parts = (name for name in archive.namelist() if name.endswith("workbook.xml"))
    return any(_NOT_COMPUTED.search(archive.read(name)) for name in parts)


def _not_computed(path: str | os.PathLike[str], cell: Any, state: str) -> ValueError:
    formula = str(getattr(cell.value, "text", cell.value))[:60]
    return ValueError(
        f"{path}: the formula in {cell.coordinate}, {formula!r}, {state}; open the workbook in a "
        "spreadsheet program, recalculate it, and save it"
    )


def _is_percentage(cell: Any) -> bool:
    """By the section of its format that shows it: a second one is for negative numbers."""
    sections = _LITERAL.sub("", cell.number_format).split(";")
    return "%" in sections[1 if cell.value < 0 and sections[1:] else 0]


def _filled(sheet: Any) -> dict[tuple[int, int], Any]:
    # `iter_rows` would make every cell up to the last formatted one, which may be billions.
    return {place: cell for place, cell in sheet._cells.items() if cell.value is not None}


def _holds_number(cell: Any) -> bool:
    return cell.data_type in ("n", "f", "b") or is_quantity(str(cell.value).strip())


def _spelled(cell: Any) -> str:
    if cell.data_type != "n":
        return " ".join(str(cell.value).split())
    if _is_percentage(cell):  # which is stored as a fraction
        return f"{100 * cell.value:.15g}%"
    # Three decimals could pass for a thousand, beside text cells with decimal commas.
    text = repr(cell.value)
    return text + "0" if text[-4:-3] == "." and "e" not in text else text
