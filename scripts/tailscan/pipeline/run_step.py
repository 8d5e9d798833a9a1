"""Calling one step of tailscan.steps with a job's command line."""

import contextlib
import ctypes
import gc
import importlib
import inspect
import json
import os
import sys
import traceback
from pathlib import Path
from typing import Any

from tailscan.errors import UserError, describe

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_STEPS_THAT_NEED_PANDAS = ("correct", "enrichment", "paper_summary", "paper_chunk")


class _WithoutPandas:
    """PyArrow imports pandas whenever it can, which would triple the time of a short job."""

    def find_spec(self, name: str, *rest: Any) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("pandas is not loaded in this job", name=name)


def _arguments(run: Any, words: tuple[str, ...]) -> dict[str, Any]:
    """The values after each --name, converted as the step's annotations say."""
    kinds = inspect.get_annotations(run)
    values: dict[str, list[str]] = {}
    for word in filter(None, words):
        if word.startswith("--") and word[2:] in kinds:
            current = values[word[2:]] = []
        else:
            current.append(word)
    return {
        name: [Path(text) for text in texts] if kinds[name] == list[Path] else kinds[name](*texts)
        for name, texts in values.items()
    }


def run_step(step: str, job: str, *words: str) -> int:
    """The exit status. The log's last line gives the cause of a failure."""
    gc.disable()  # collections during imports free nothing and cost a fifth of their time
    try:
        run = importlib.import_module(f"tailscan.steps.{step}").run
        gc.freeze()
        gc.set_threshold(1_000_000)
        gc.enable()
        run(json.loads(job)["settings"], **_arguments(run, words))
    except (UserError, OSError, MemoryError) as error:
        # Standard output first: the log cannot be written when the disk is full.
        for stream in (sys.stdout, sys.stderr):
            print(f"error: {describe(error)}", file=stream, flush=True)
        return 1
    except Exception:
        traceback.print_exc()
        return 1
    return 0


def keep_freed_memory() -> None:
    """Have the allocators reuse big buffers. Getting fresh pages takes a fifth of QC's time."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    with contextlib.suppress(AttributeError, OSError):  # glibc only
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        libc.mallopt(_M_TRIM_THRESHOLD, 128 << 20)


def run_in_new_process(step: str, *arguments: str) -> int:
    keep_freed_memory()
    if step not in _STEPS_THAT_NEED_PANDAS:
        sys.meta_path.insert(0, _WithoutPandas())
    return run_step(step, *arguments)
