"""Turning Snakemake's chatter into progress, and into the cause of a failure."""

import re
import sys
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path


class Progress:
    """One line a stage; on a terminal, the line of a stage with many jobs counts up."""

    def __init__(self) -> None:
        self.causes: list[str] = []
        self.logs: list[str] = []
        self.tail: deque[str] = deque(maxlen=40)
        self.idle = False
        self._started = time.monotonic()
        self._rule, self._count, self._in_error = "", 0, False

    def _show(self, text: str, replace: bool = False) -> None:
        erase = "\033[F\033[K" if replace else ""
        print(f"{erase}[{time.monotonic() - self._started:4.0f} s] {text}", file=sys.stderr)

    def follow(self, lines: Iterable[str]) -> None:
        for line in map(str.rstrip, lines):
            if line.startswith("error: "):
                self.causes.append(line.removeprefix("error: "))
            elif line.startswith("progress: "):
                self._rule = ""
                self._show(line.removeprefix("progress: "))
            elif line.startswith("Nothing to be done"):
                self.idle = True
            elif submitted := re.match(r"Job \S+ has been submitted with SLURM jobid (\d+)", line):
                self._rule = ""
                self._show(f"submitted Slurm job {submitted[1]}")
            elif finished := re.match(r"Finished jobid: \d+ \(Rule: (\w+)\)", line):
                self._finished(finished[1])
            elif re.match(r"Error in (rule|group)", line):
                self._in_error = True
            elif self._in_error and (log := re.match(r"\s+log: (.*?)( \(check.*)?$", line)):
                self.logs += log[1].split(", ")
            elif re.match(r"(local)?(rule|checkpoint) ", line):
                self._in_error = False
            if line.strip():
                self.tail.append(line)

    def _finished(self, rule: str) -> None:
        self._count = self._count + 1 if rule == self._rule else 1
        if rule != "all" and (self._count == 1 or sys.stderr.isatty() or self._count % 10 == 0):
            jobs = f" ({self._count} jobs)" if self._count > 1 else ""
            self._show(f"finished {rule}{jobs}", self._count > 1 and sys.stderr.isatty())
        self._rule = rule

    def explain(self, out: Path) -> str:
        causes = list(self.causes)
        for log in (out / name for name in dict.fromkeys(self.logs)):
            lines = log.read_text(errors="replace").splitlines() if log.is_file() else []
            if lines and lines[-1].startswith("error: "):
                causes.append(lines[-1].removeprefix("error: "))
            elif lines and not self.causes and ".snakemake" not in log.parts:
                causes.append(f"{lines[-1].strip()} (details in {log})")
        if causes:
            return "\nerror: ".join(dict.fromkeys(causes))
        if any("No space left" in line for line in self.tail):
            return f"{out}: no space left on the disk. Free some and run the same command again"
        if self.logs:
            status = next((x.strip() for x in self.tail if "SLURM status is" in x), "")
            return (
                f"a job ended without a message (see {out / self.logs[0]}), as happens when it is "
                f"killed for memory or time. Run the same command again. {status}"
            ).strip()
        lines = [x.strip() for x in self.tail if not x.startswith((" ", "Complete log", "Exiting"))]
        return " ".join(lines[-2:])[:600] + " (add --verbose for Snakemake's full output)"
