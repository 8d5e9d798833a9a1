"""Turning a property table's cells into numbers, many rows at a time."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailscan.enrichment.property_files import Row
from tailscan.stats.evidence import Array
from tailscan.storage.tables import PLAIN_NUMBER

_MISSING = ["", ".", "-", "NA", "N/A", "#N/A", "<NA>", "NaN", "NULL", "None"]
_MISSING_CELLS = pa.array([form for m in _MISSING for form in (m, m.lower(), m.upper())])
_DECIMAL_COMMA = r"^[+-]?\d*,\d+([eE][+-]?\d+)?$"
_MAY_BE_THOUSANDS = r"^[+-]?[1-9]\d{0,2},\d{3}$"
_LARGEST = 1e100  # squares of sums of these stay finite


def _cells(rows: list[Row]) -> pa.Array:
    lines = pa.array([row.text for row in rows], pa.string())
    return pc.utf8_trim_whitespace(pc.split_pattern(lines, "\t").flatten())


def uses_decimal_commas(rows: list[Row]) -> bool:
    """Only if they outnumber decimal points, and some cannot be read as 1,234 can."""
    cells = _cells([row for row in rows if "," in row.text])

    def count(pattern: str) -> int:
        return pc.sum(pc.match_substring_regex(cells, pattern)).as_py() or 0

    commas = count(_DECIMAL_COMMA)
    return commas > max(count(_MAY_BE_THOUSANDS), count(r"^[+-]?\d*\.\d+$"))


class NumberReader:
    """A column with a cell that is no number is given up, and `faults` holds the first such."""

    def __init__(self, width: int, columns: list[int], decimal_commas: bool) -> None:
        self._columns, self._decimal_commas = columns, decimal_commas
        self._ignored = np.ones(width, bool)
        self._ignored[columns] = False
        self.faults: dict[int, tuple[int, str]] = {}  # by column: the line and the cell

    def read(self, rows: list[Row]) -> Array:
        """The chosen columns, with NaN for missing values."""
        cells = _cells(rows)
        absent = pc.is_in(cells, _MISSING_CELLS).to_numpy(zero_copy_only=False)
        absent |= np.tile(self._ignored, len(rows))
        cells = pc.if_else(absent, "0", cells)
        if self._decimal_commas:  # where a point can only separate thousands
            cells = pc.replace_substring(pc.replace_substring(cells, ".", "_"), ",", ".")
        try:
            numbers = cells.cast(pa.float64())
        except pa.ArrowInvalid:
            cells = pc.replace_substring(cells, "\N{MINUS SIGN}", "-")
            valid = pc.match_substring_regex(cells, PLAIN_NUMBER)
            numbers = pc.if_else(valid, cells, "inf").cast(pa.float64())
        values = np.where(absent, np.nan, numbers.to_numpy()).reshape(len(rows), -1)
        faulty = np.abs(values) > _LARGEST
        for column in np.flatnonzero(faulty.any(axis=0)).tolist():
            row = rows[faulty[:, column].argmax()]
            self.faults[column], self._ignored[column] = (row.line, row.cell(column)), True
        return values[:, self._columns]
