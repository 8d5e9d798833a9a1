"""Progress of one long transfer or read: a bar on a terminal, plain lines anywhere else."""

import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

# The launcher shortens the pause between lines when it draws them as bars.
PAUSE_VARIABLE = "TAILSCAN_PROGRESS_SECONDS"
LINE = re.compile(r"progress: (?P<label>.*): (?P<done>[\d.]+)(?: of (?P<total>[\d.]+))? MB$")
_also_to: list[TextIO] = []


def copy_lines_to(stream: TextIO) -> None:
    """A job's standard error is its log; the launcher reads its standard output."""
    _also_to.append(stream)


def new_bar(label: str, total: float | None, **look: Any) -> Any:
    """tqdm would draw nothing on a terminal that reports no size, as a container's may."""
    from tqdm import tqdm

    columns, lines = shutil.get_terminal_size()
    return tqdm(desc=label[:50], total=total, leave=False, ncols=columns - 1, nrows=lines, **look)


@contextmanager
def meter(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the bytes done so far. Quick work shows nothing."""
    if sys.stderr.isatty():
        with new_bar(label, total, unit="B", unit_scale=True, delay=1) as bar:
            yield lambda done: bar.update(done - bar.n)
        return
    pause = float(os.environ.get(PAUSE_VARIABLE, 5))
    due, shown = time.monotonic() + min(pause, 1), False

    def show(done: int) -> None:
        nonlocal due, shown
        if time.monotonic() >= due or (shown and done == total):
            due, shown = time.monotonic() + pause, done != total
            of_total = f" of {total / 1e6:.1f}" if total else ""
            for stream in (sys.stderr, *_also_to):
                print(f"progress: {label}: {done / 1e6:.1f}{of_total} MB", file=stream, flush=True)

    yield show
