"""Timing a whole process. Import nothing heavy here: a child's peak memory starts from ours."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    largest_process_gb: float


def cpu_ticks() -> tuple[int, int]:
    """Ticks that the host withheld from this virtual machine, and all the ticks it asked for."""
    with open("/proc/stat") as counters:
        user, nice, system, _, _, irq, softirq, stolen = map(int, counters.readline().split()[1:9])
    return stolen, user + nice + system + irq + softirq + stolen


def measure(command: list[Any], work: Path) -> Cost:
    with (work / "last.log").open("w") as log:
        started = time.perf_counter()
        process = subprocess.Popen(command, cwd=work, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed:\n{(work / 'last.log').read_text()[-2000:]}")
    seconds = time.perf_counter() - started
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9)
