"""Starting Snakemake, and turning its chatter into progress and causes."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tailscan.errors import UserError
from tailscan.files import write_json
from tailscan.locations import STATE, WORKFLOW
from tailscan.pipeline.lock import HELD_BY_LAUNCHER, lock_folder

# With these, Snakemake's own output is the point.
_INFORMATIVE = re.compile(
    r"-[pq]*n[pq]*$|-[SD]$|--(dry-?run|dag|rulegraph|filegraph|d3dag|summary|detailed-summary|list"
    r"|lint|report$|report=|unlock|touch|version|delete|cleanup|archive|conda-create)"
)
# Collecting garbage while Snakemake is being imported frees nothing and takes a fifth of its start.
_START = (
    "import gc; gc.disable(); from snakemake.cli import main; "
    "gc.freeze(); gc.set_threshold(100000); gc.enable(); main()"
)


def only_informs(options: list[str]) -> bool:
    return any(_INFORMATIVE.match(option) for option in options)


class _Progress:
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


def _with_profile(options: list[str]) -> list[str]:
    """--profile local and --profile slurm name our own, unless such a folder is here."""
    options = [p for o in options for p in (o.split("=", 1) if o.startswith("--profile=") else [o])]
    profiles = WORKFLOW / "config" / "profiles"
    if "--profile" not in options[:-1]:
        own = os.environ.get("SNAKEMAKE_PROFILE")
        return options if own else [*options, "--profile", str(profiles / "local")]
    place = options.index("--profile") + 1
    if options[place] in ("local", "slurm") and not Path(options[place]).is_dir():
        options[place] = str(profiles / options[place])
    return options


def launch(
    snakefile: Path, config: dict[str, Any], out: Path, options: list[str], verbose: bool
) -> None:
    lock = lock_folder(out)
    try:
        _run_locked(snakefile, config, out, options, verbose or only_informs(options), lock)
    finally:
        if lock is not None:
            os.close(lock)


def _run_locked(
    snakefile: Path,
    config: dict[str, Any],
    out: Path,
    options: list[str],
    verbose: bool,
    lock: int | None,
) -> None:
    config_file = out / STATE / "config.json"
    write_json(config_file, config)
    command = [sys.executable, "-P", "-c", _START, *_with_profile(options)]
    command += [
        "--snakefile",
        str(snakefile),
        "--configfile",
        str(config_file),
        "--rerun-incomplete",
    ]
    # Snakemake's own lock outlives a killed run; ours does not.
    command += ["--nolock"] * (lock is not None)
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}",
        HELD_BY_LAUNCHER: str(out),
        "TAILSCAN_COMMAND": json.dumps(["tailscan", *sys.argv[1:]]),
    }
    progress = _Progress()
    with subprocess.Popen(
        command,
        env=environment,
        pass_fds=() if lock is None else (lock,),
        stdout=None if verbose else subprocess.PIPE,
        stderr=None if verbose else subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        # Stay until Snakemake has cancelled its jobs and removed their outputs.
        stopped: list[int] = []

        def stop(number: int, frame: Any) -> None:
            stopped.append(number)
            process.send_signal(signal.SIGKILL if len(stopped) > 1 else signal.SIGINT)

        previous = {n: signal.signal(n, stop) for n in (signal.SIGINT, signal.SIGTERM)}
        try:
            progress.follow(process.stdout or [])
            process.wait()
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)
    if stopped or process.returncode < 0:
        raise UserError("the run was stopped. Run the same command again to finish it")
    if process.returncode:
        raise UserError("Snakemake failed; see above" if verbose else progress.explain(out))
    if progress.idle:
        print("Nothing to be done: the results are up to date.", file=sys.stderr)
