"""Columns of numbers, whichever decimal mark they have."""

import re

import numpy as np
from numpy.typing import NDArray

from obsim.io.tables.table import Table
from obsim.io.tables.values import plain_text, to_number
from obsim.numerics.arrays import Floats

_NINES = [float(f"{'9' * whole}.{'9' * rest}") for whole in range(2, 10) for rest in range(7)]
_LAST_MARK = re.compile(r"([.,])\d[^.,]*$")
_AMBIGUOUS_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be a thousand times 1.234


def check_decimal_marks(table: Table, *columns: int) -> None:
    """Refuse a cell like 1,234 among numbers that have a decimal point, and the reverse."""
    if not any("," in row[column] for row in table.rows for column in columns):
        return
    cells = [(n, plain_text(row[column])) for n, row in enumerate(table.rows) for column in columns]
    # A spreadsheet leaves the point in 10:00:24.5, whatever mark it gives to numbers.
    cells = [(row, cell) for row, cell in cells if to_number(cell) is not None]
    marks = [(row, cell, m[1]) for row, cell in cells if (m := _LAST_MARK.search(cell))]
    doubtful = [
        (mark != ",", n, cell) for n, cell, mark in marks if _AMBIGUOUS_MARK.fullmatch(cell)
    ]
    # In a comma-separated file, accept a decimal comma only if some cell, such as 1,5, proves it.
    is_unproven = table.format.startswith("comma") and len(doubtful) == len(marks)
    if doubtful and (len({mark for _, _, mark in marks}) > 1 or is_unproven):
        _, row, cell = min(doubtful)
        raise ValueError(
            f"{table.place(row)}: {cell!r} may have a decimal mark or a thousands separator. "
            "Use a decimal point throughout the table, and no thousands separators."
        )


def is_placeholder(values: Floats) -> NDArray[np.bool_]:
    """Whether each value is a run of nines that stands for no value.

    -999, -999.9, 99999 and longer ones always do. 99, -99.99 or 999 may be measurements, unless
    they lie beyond all the other values.
    """
    is_nines = np.equal.outer(np.abs(values), _NINES).any(axis=-1)
    others = values[~is_nines & np.isfinite(values)]
    low, high = (others.min(), others.max()) if others.size else (np.inf, -np.inf)
    is_beyond = ((values < low) | (values > high)) & (others.size >= 3 or np.abs(values) >= 999)
    return np.asarray(is_nines & (is_beyond | (values <= -999) | (values >= 99_999)))


def read_column(table: Table, column: int, role: str) -> Floats:
    """Return one column, without looking at its decimal marks."""
    cells = table.cells(column)
    try:
        values = np.array([float(cell) for cell in cells])
        if not np.isinf(values).any() and "_" not in "".join(cells):  # float() takes 1_0
            return values
    except ValueError:
        pass
    numbers = [to_number(cell) for cell in cells]
    if None in numbers:
        row = numbers.index(None)
        raise ValueError(
            f"{table.place(row)}: the {role} {cells[row][:40]!r} is not a finite number. "
            "Correct it, or put # before the row."
        )
    return np.array(numbers, dtype=np.float64)
