"""Snakemake's command line, less its idle work. The launcher runs this file."""

import contextlib
import gc
import sys
import threading
from typing import Any


def keep_one_wake_up(scheduler: Any, delay: float) -> None:
    """Snakemake sets a timer in each scheduling round, and each timer starts another round.

    They pile up until a long run spends a core on them, and the last one delays the exit.
    """
    if pending := getattr(scheduler, "_tailscan_wake_up", None):
        pending.cancel()
    scheduler._tailscan_wake_up = timer = threading.Timer(delay, scheduler._open_jobs.release)
    timer.daemon = True
    timer.start()


def main() -> None:
    sys.argv[0] = "snakemake"
    gc.disable()  # collections during imports free nothing
    from snakemake import cli

    # Under a Snakemake that has moved or renamed this method, runs are only slower.
    with contextlib.suppress(ImportError):
        from snakemake.scheduling.job_scheduler import JobScheduler

        JobScheduler._schedule_reevalutation = keep_one_wake_up
    gc.freeze()
    gc.set_threshold(100_000)
    gc.enable()
    cli.main()


if __name__ == "__main__":
    main()
