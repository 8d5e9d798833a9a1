"""A bounded sample of rows, chosen by position so that it does not depend on their order."""

import threading

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailscan.sumstats.cleaning.p_values import Columns
from tailscan.sumstats.reading.layouts import Layout
from tailscan.sumstats.reading.numbers import Floats, Mask

SAMPLE_ROWS = 40_000
_TEXT_ROLES = ("p", "beta", "odds_ratio", "se")


class RowSample:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._limit = 1 << 32
        self.table: pa.Table | None = None

    def offer(
        self,
        columns: Columns,
        layout: Layout,
        positions: NDArray[np.int32],
        neglog10p: Floats,
        usable: Mask,
    ) -> None:
        keys = positions.astype(np.uint32) * np.uint32(2654435761)  # Knuth's multiplicative hash
        rows = np.flatnonzero(usable & (keys <= self._limit - 1))
        chosen = {"key": keys[rows], "neglog10p": neglog10p[rows]}
        for role in _TEXT_ROLES:
            text = columns.get(layout.p_role or "") if role == "p" else columns.get(role)
            chosen[role] = pa.nulls(len(rows), pa.string()) if text is None else text.take(rows)
        with self._lock:
            table = (
                pa.concat_tables(filter(None, [self.table, pa.table(chosen)]))
                if len(rows)
                else self.table
            )
            if table is None:
                return
            keys = table["key"].to_numpy()
            while np.count_nonzero(keys <= self._limit - 1) > SAMPLE_ROWS and self._limit > 1:
                self._limit //= 2
            inside = keys <= self._limit - 1
            self.table = table if inside.all() else table.filter(inside)
