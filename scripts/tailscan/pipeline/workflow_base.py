"""What the scan's plan and the paper's have in common: job files, and the command of a rule."""

import hashlib
import json
import os
import shlex
import shutil
import sys
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from tailscan.locations import PACKAGE, STATE
from tailscan.pipeline.jobs import Folders, Job, Receipt
from tailscan.pipeline.source_digests import NUMERIC_LIBRARIES, digest_of, library_version
from tailscan.steps import find_step
from tailscan.storage.files import file_digest, remove_partial_files, write_text

BASE_VARIABLE, COMMAND_VARIABLE = "TAILSCAN_BASE", "TAILSCAN_COMMAND"
_CODE_OF_EVERY_JOB = ("storage", "genome", "resources/chromosomes.tsv")


def starting_folder(workflow: Any) -> Path:
    """Where relative paths start. A cluster job parses the Snakefile again, from another folder."""
    if workflow.is_main_process:
        os.environ[BASE_VARIABLE] = os.getcwd()
    return Path(os.environ.get(BASE_VARIABLE, "."))


def job_command(workflow: Any) -> Callable[[Any, int], str]:
    """For `params`: how a rule starts this very tailscan, whatever is on the PATH.

    Snakemake does not rerun for a parameter that takes `threads`, so tailscan may move.
    """
    command = _command(workflow)
    return lambda wildcards, threads: command


def _in_conda(workflow: Any) -> bool:
    return any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)


def _command(workflow: Any) -> str:
    by_path = ["-P", str(PACKAGE / "__main__.py")]
    if _in_conda(workflow):
        return shlex.join(["python", *by_path])
    script = shutil.which("tailscan", path=os.path.dirname(sys.executable))
    found = PathFinder.find_spec("tailscan")
    is_ours = found and found.origin and Path(found.origin).resolve().parent == PACKAGE
    if script and is_ours and any(distributions(name="tailscan")):
        return shlex.quote(script)
    return shlex.join([sys.executable, *by_path])


def history_token() -> str:
    """It lives with Snakemake's record of past jobs, so losing that leaves nothing stale."""
    path = Path(".snakemake", "tailscan-history")
    if not path.exists():
        write_text(path, uuid.uuid4().hex)
    return path.read_text()


def code_triggers(step: str) -> dict[str, Any]:
    code = digest_of(f"steps/{step}.py", *_CODE_OF_EVERY_JOB, *find_step(step).code)
    return {"code": code, "libraries": [library_version(name) for name in NUMERIC_LIBRARIES]}


def write_job(step: str, job: Job, folder: str | None = None) -> str:
    """The path of the job's file."""
    text = json.dumps(vars(job), indent=1)
    name = f"{step}.{hashlib.sha256(text.encode()).hexdigest()[:12]}.json"
    path = Path(job.root, STATE, "settings", folder or job.study, name)
    if not path.exists():
        write_text(path, text)
    return str(path)


def _manifest_is_another_runs(folders: Folders) -> bool:
    """As when results were copied over ours, or written there by `tailscan.scan`."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        expected = Receipt.load(folders.receipts / "manifest.json").wrote["manifest.json"]
        return file_digest(folders.results / "manifest.json") != expected
    return False


def drop_broken_receipts(folders: Folders) -> None:
    """Snakemake does not watch every published file. Without its receipt, a job runs again."""
    replaced = _manifest_is_another_runs(folders)
    for path in folders.receipts.glob("*.json"):
        try:
            wrote = Receipt.load(path).wrote
            is_whole = all(not replaced and os.path.exists(folders.results / n) for n in wrote)
        except (OSError, ValueError, TypeError, KeyError):
            is_whole = False
        if not is_whole:
            path.unlink(missing_ok=True)


def sweep(out: Path, names: Iterable[str]) -> None:
    """Remove the partial files of jobs that were killed. The caller holds the folder's lock."""
    remove_partial_files(out, 0)
    remove_partial_files(out / STATE, 3)
    for name in names:
        remove_partial_files(out / name, 2)
