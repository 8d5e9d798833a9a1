import inspect
import threading
from types import SimpleNamespace

from snakemake.scheduling.job_scheduler import JobScheduler

from tailscan.pipeline.snakemake_main import keep_one_wake_up


def test_only_the_last_round_wakes_the_scheduler():
    scheduler, timers = SimpleNamespace(_open_jobs=threading.Semaphore(0)), []
    for delay in [600] * 20 + [0]:
        keep_one_wake_up(scheduler, delay)
        timers.append(scheduler._tailscan_wake_up)
    for timer in timers:
        timer.join(30)
        assert not timer.is_alive()
    assert [scheduler._open_jobs.acquire(blocking=False) for _ in range(2)] == [True, False]


def test_the_pinned_snakemake_has_the_method_that_we_replace():
    assert "self._open_jobs.release()" in inspect.getsource(JobScheduler._schedule_reevalutation)
