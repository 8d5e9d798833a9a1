"""Rows parked on disk by chromosome, so that memory holds one chromosome and not the genome."""

import os
import tempfile
import threading
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailscan.errors import UserError
from tailscan.genome.assemblies import MAX_CHROMOSOMES, chromosome_order

DROPPED_COLUMNS = ["reason", "chrom", "pos", "variant", "effect_allele", "other_allele", "value"]
UNPLACED = ""


class Store:
    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._lock = threading.Lock()
        self._pieces: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
        self._schemas: dict[str, pa.Schema] = {}

    def close(self) -> None:
        self._file.close()

    def add_variants(
        self, batch: pa.RecordBatch, codes: NDArray[Any], names: list[str], kept: NDArray[Any]
    ) -> None:
        self._add("variants", batch, np.where(kept, codes, -2), names)

    def add_dropped(self, batch: pa.RecordBatch, codes: NDArray[Any], names: list[str]) -> None:
        self._add("dropped", batch, codes, names)

    def _add(self, kind: str, batch: pa.RecordBatch, codes: NDArray[Any], names: list[str]) -> None:
        """Codes index `names`; -1 is unplaced, and -2 is left out."""
        if len({*names, *self.chromosomes}) > MAX_CHROMOSOMES:
            raise UserError(
                f"more than {MAX_CHROMOSOMES:,} chromosome names is past the limit. "
                "Check the chromosome column, or leave out small scaffolds"
            )
        if np.any(codes[1:] < codes[:-1]):
            order = np.argsort(codes.astype(np.int16), kind="stable")
            batch, codes = batch.take(order), codes[order]
        edges = np.searchsorted(codes, np.arange(-1, len(names) + 1))
        for name, start, end in zip([UNPLACED, *names], edges[:-1], edges[1:], strict=True):
            if end > start:
                data = batch.slice(start, end - start).serialize()
                with self._lock:
                    self._schemas[kind] = batch.schema
                    self._pieces[kind, name].append((self._file.tell(), data.size))
                    self._file.write(data)
                    self._file.flush()

    @property
    def chromosomes(self) -> set[str]:
        with self._lock:
            return {name for _, name in self._pieces}

    def in_order(self) -> list[str]:
        return sorted(self.chromosomes, key=chromosome_order)

    def load(self, kind: str, name: str) -> pa.RecordBatch | None:
        batches = [
            pa.ipc.read_record_batch(
                pa.py_buffer(os.pread(self._file.fileno(), size, offset)), self._schemas[kind]
            )
            for offset, size in self._pieces.get((kind, name), [])
        ]
        return pa.concat_batches(batches) if batches else None
