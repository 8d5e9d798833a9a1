"""Starting Snakemake for a results folder."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tailscan.errors import UserError
from tailscan.locations import STATE, WORKFLOW
from tailscan.pipeline.fork_server import fork_server
from tailscan.pipeline.lock import HELD_BY_LAUNCHER, lock_folder
from tailscan.pipeline.progress import Progress
from tailscan.storage.files import write_json

# With these, Snakemake's own output is the point.
_INFORMATIVE = re.compile(
    r"-[pq]*n[pq]*$|-[SD]$|--(dry-?run|dag|rulegraph|filegraph|d3dag|summary|detailed-summary|list"
    r"|lint|report$|report=|unlock|touch|version|delete|cleanup|archive|conda-create)"
)
_SNAKEMAKE = str(Path(__file__).with_name("snakemake_main.py"))


def only_informs(options: list[str]) -> bool:
    return any(_INFORMATIVE.match(option) for option in options)


def _completed(options: list[str]) -> list[str]:
    """Options with a profile, and with a report's path that outlasts the change of folder."""
    joined = ("--profile=", "--report=")
    options = [p for o in options for p in (o.split("=", 1) if o.startswith(joined) else [o])]
    if "--report" in options:
        place = options.index("--report") + 1
        if place == len(options) or options[place].startswith("-"):
            options.insert(place, "report.html")
        options[place] = os.path.abspath(options[place])
    return _with_profile(options)


def _with_profile(options: list[str]) -> list[str]:
    """--profile local and --profile slurm name our own, unless such a folder is here."""
    profiles = WORKFLOW / "config" / "profiles"
    if "--profile" not in options[:-1]:
        own = os.environ.get("SNAKEMAKE_PROFILE")
        return options if own else [*options, "--profile", str(profiles / "local")]
    place = options.index("--profile") + 1
    if options[place] in ("local", "slurm") and not Path(options[place]).is_dir():
        options[place] = str(profiles / options[place])
    return options


def _runs_jobs_here(options: list[str]) -> bool:
    """Whether jobs surely run on this machine and in this Python, and so may be forked."""
    elsewhere = re.compile(r"-e|--(exec|prof|workflow-prof|sdm|software-dep|deployment|use-)")
    configured = any(name.startswith("SNAKEMAKE_") for name in os.environ)
    configured |= any(map(elsewhere.match, options)) or Path("profiles").exists()
    return sys.platform == "linux" and not configured and not only_informs(options)


def launch(
    snakefile: Path, config: dict[str, Any], out: Path, options: list[str], verbose: bool
) -> None:
    with ExitStack() as stack:
        if (lock := lock_folder(out)) is not None:
            stack.callback(os.close, lock)
        server = {}
        if snakefile.name == "Snakefile" and _runs_jobs_here(options):
            server = stack.enter_context(fork_server())
        verbose = verbose or only_informs(options)
        _run_locked(snakefile, config, out, options, verbose, lock, server)


def _run_locked(
    snakefile: Path,
    config: dict[str, Any],
    out: Path,
    options: list[str],
    verbose: bool,
    lock: int | None,
    server: dict[str, str],
) -> None:
    config_file = out / STATE / "config.json"
    write_json(config_file, config)
    command = [sys.executable, "-P", _SNAKEMAKE, *_completed(options)]
    command += [
        "--snakefile",
        str(snakefile),
        "--configfile",
        str(config_file),
        "--rerun-incomplete",
    ]
    # Snakemake's own lock outlives a killed run; ours does not.
    command += ["--nolock"] * (lock is not None)
    environment = {
        **os.environ,
        **server,
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}",
        HELD_BY_LAUNCHER: str(out),
        "TAILSCAN_COMMAND": json.dumps(["tailscan", *sys.argv[1:]]),
    }
    progress = Progress()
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
