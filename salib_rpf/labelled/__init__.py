"""The one way in for a table of runs, whether a frame, a dict, an array or a file.

Where columns or rows have labels, they are matched by them. Position serves only where there are
none, and never against a label.
"""

from .answers import returned_outputs, told_outputs
from .inputs import input_columns
from .outputs import Outputs, in_order
from .runs import RunTable, read_runs
from .table import Labelled, as_table, open_runs, open_table

__all__ = [
    "Labelled",
    "Outputs",
    "RunTable",
    "as_table",
    "in_order",
    "input_columns",
    "open_runs",
    "open_table",
    "read_runs",
    "returned_outputs",
    "told_outputs",
]
