"""Runs one workflow job: job.py STEP SETTINGS_JSON --name VALUE ... --name VALUE ...

It is started by path, so it also works in a conda environment where tailscan is not installed.
"""

import gc
import importlib
import importlib.util
import inspect
import json
import os
import sys
from pathlib import Path
from typing import Any

# PyArrow imports pandas whenever it can, which would triple the time of a short job.
_STEPS_THAT_NEED_PANDAS = ("correct", "enrichment", "paper_summary", "paper_chunk")


class _WithoutPandas:
    def find_spec(self, name: str, *rest: Any) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("pandas is not loaded in this job", name=name)


def import_own_package() -> None:
    """Make 'tailscan' mean the package around this file, without exposing its neighbours."""
    if "tailscan" in sys.modules:
        return
    spec = importlib.util.spec_from_file_location(
        "tailscan", Path(__file__).with_name("__init__.py")
    )
    assert spec and spec.loader
    sys.modules["tailscan"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["tailscan"])


def _arguments(run: Any, words: list[str]) -> dict[str, Any]:
    """The values after each --name, converted as the step's annotations say."""
    values: dict[str, list[str]] = {}
    for word in words:
        if word.startswith("--"):
            current = values[word[2:]] = []
        elif word:
            current.append(word)
    kinds = inspect.get_annotations(run)
    return {
        name: [Path(text) for text in texts] if kinds[name] == list[Path] else kinds[name](*texts)
        for name, texts in values.items()
    }


def main(step: str, job: str, *words: str) -> int:
    gc.disable()  # collections during imports free nothing and cost a fifth of their time
    import_own_package()
    if step not in _STEPS_THAT_NEED_PANDAS:
        sys.meta_path.insert(0, _WithoutPandas())
    from tailscan.errors import UserError, describe

    try:
        run = importlib.import_module(f"tailscan.steps.{step}").run
        gc.freeze()
        gc.set_threshold(100_000)
        gc.enable()
        run(json.loads(job)["settings"], **_arguments(run, list(words)))
    except (UserError, OSError, MemoryError) as error:
        # Standard output too: the log cannot be written when the disk is full.
        for stream in (sys.stdout, sys.stderr):
            print(f"error: {describe(error)}", file=stream, flush=True)
        return 1
    return 0


if __name__ == "__main__":
    status = main(*sys.argv[1:])
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)  # every file is closed; tearing down the libraries only takes time
