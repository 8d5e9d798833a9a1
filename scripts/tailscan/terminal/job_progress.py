"""Turning Snakemake's chatter into progress, and into the cause of a failure."""

import re
import sys
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tailscan.terminal.meter import LINE, new_bar

_JOBS = "jobs"


class JobProgress:
    """On a terminal, a bar for the jobs and one for each download or read; otherwise lines."""

    def __init__(self) -> None:
        self.causes: list[str] = []
        self.idle = self.on_slurm = False
        self._tail: deque[str] = deque(maxlen=40)
        self._started, self._bars = time.monotonic(), dict[str, Any]()
        self._total = self._done = 0

    def _say(self, text: str) -> None:
        line = f"[{time.monotonic() - self._started:4.0f} s] {text}"
        if self._bars:
            next(iter(self._bars.values())).write(line, file=sys.stderr)
        else:
            print(line, file=sys.stderr, flush=True)

    def _draw(self, label: str, done: float, total: float | None, **look: Any) -> None:
        if label not in self._bars:
            self._bars[label] = new_bar(label, total, **look)
        self._bars[label].n = done
        self._bars[label].refresh()
        if done == total:
            self._bars.pop(label).close()

    def _show_jobs(self, finished: str | None = None) -> None:
        if sys.stderr.isatty():
            layout = "{desc}: {n}/{total} |{bar}| {elapsed}{postfix}"
            self._draw(_JOBS, self._done, self._total, bar_format=layout)
            if finished and _JOBS in self._bars:
                self._bars[_JOBS].set_postfix_str(f"finished {finished}")
        elif finished and finished != "all":
            self._say(f"finished {finished} ({self._done} of {self._total - 1} jobs)")

    def _show_bytes(self, line: str) -> None:
        if (meter := LINE.match(line)) and sys.stderr.isatty():
            done, total = (float(meter[part] or 0) * 1e6 for part in ("done", "total"))
            self._draw(meter["label"], done, total or None, unit="B", unit_scale=True)
        else:
            self._say(line.removeprefix("progress: "))

    def _read(self, line: str) -> None:
        if line.startswith("error: "):
            self.causes.append(line.removeprefix("error: "))
        elif line.startswith("progress: "):
            self._show_bytes(line)
        elif line.startswith("Nothing to be done"):
            self.idle = True
        elif not self._total and (total := re.fullmatch(r"total\s+(\d+)", line)):
            self._total = int(total[1])
            self._show_jobs()
        elif submitted := re.match(r"Job \S+ has been submitted with SLURM jobid (\d+)", line):
            self.on_slurm = True
            self._say(f"submitted Slurm job {submitted[1]}")
        elif finished := re.match(r"Finished jobid: \d+ \(Rule: (\w+)\)", line):
            self._done += 1
            self._show_jobs(finished[1])
        if line.strip():
            self._tail.append(line)

    def follow(self, lines: Iterable[str]) -> None:
        try:
            for line in lines:
                self._read(line.rstrip())
        finally:
            while self._bars:
                self._bars.popitem()[1].close()

    def explain(self, out: Path) -> str:
        if self.causes:
            return "\nerror: ".join(dict.fromkeys(self.causes))
        if any("No space left" in line for line in self._tail):
            return f"{out}: no space left on the disk. Free some and run the same command again"
        skipped = (" ", "Complete log", "Exiting")
        lines = [line.strip() for line in self._tail if not line.startswith(skipped)]
        return " ".join(lines[-2:])[:600] + " (add --verbose for Snakemake's full output)"
