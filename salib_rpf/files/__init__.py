"""Parameter, sample and output files."""

from .sheets.parameters import read_problem
from .tables import Table, read_table
from .writing import atomic_write, spreadsheet_safe, write_table

__all__ = [
    "Table",
    "atomic_write",
    "read_problem",
    "read_table",
    "spreadsheet_safe",
    "write_table",
]
