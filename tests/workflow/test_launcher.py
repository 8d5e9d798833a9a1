"""The command as a newcomer meets it: slips, bad studies, containers and terminals."""

import io
import json
import os
import re
import subprocess
import sys

import pytest

from running import BIN, tables, tailscan, write_config
from shared_files import ROOT, unavailable
from tailscan.cli import main
from tailscan.pipeline.launch import Launcher
from tailscan.pipeline.snakemake_options import Passed
from tailscan.pipeline.source_digests import source_files
from tailscan.pipeline.status import Status, status_from_logs
from tailscan.steps import find_step
from tailscan.terminal.job_progress import JobProgress


@pytest.mark.filterwarnings("ignore")  # from importing Snakemake
@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        ("--methods harmonic cauchy", "'--methods harmonic,cauchy'"),
        ("--methods harmonic, cauchy, minp --fdr 0.1", "'--methods harmonic,cauchy,minp'"),
        ("--exclude MHC 1:1-5", "'--exclude MHC --exclude 1:1-5'"),
        ("--config my.yaml", "'--configfile my.yaml'"),
        ("--method harmonic", "'--methods'"),
        ("--outdir x", "'--out'"),
        ("--output=x", "'--out'"),
        ("--biuld 37", "'--build'"),
        ("--gene_sets go", "'--gene-sets'"),
        ("--dry-rnu", "'--dry-run'"),
    ],
)
def test_a_mistyped_option_gets_the_right_one(tmp_path, gwas, capsys, slip, advice):
    assert main(["run", "--sumstats", str(gwas), "--out", str(tmp_path / "o"), *slip.split()]) == 1
    assert f"Did you mean {advice}?" in capsys.readouterr().err
    assert not (tmp_path / "o").exists()


def test_a_dry_run_lists_every_job_and_shows_no_results(tmp_path, gwas, finished):
    command = ["run", "--sumstats", gwas, "--build", "GRCh37"]
    text = tailscan(*command, "--out", tmp_path, "--shards", "chromosome", "-n").text
    counts = dict(re.findall(r"^(\w+) +(\d+)$", text, re.M))
    once = "qc regions correct figures gene_lists html_report manifest all".split()  # noqa: SIM905
    assert counts == dict.fromkeys(once, "1") | {"combine": "24", "total": "32"}
    for option in ("-nF", "-l"):
        assert "rows kept" not in tailscan(*command, "--out", finished, option).text


def test_one_bad_study_does_not_stop_the_others(tmp_path, gwas, finished):
    (tmp_path / "cut.gz").write_bytes(gwas.read_bytes()[:-500])
    (tmp_path / "genes.bed").write_text(f"22\t30476453\t30573064\t{'長' * 200_000}\n")
    studies = {
        "cut": {"sumstats": "cut.gz"},
        "absent": {"sumstats": "absent.gz"},
        "good": {"sumstats": str(gwas), "genes": "genes.bed"},
    }
    groups = {"both": {"studies": ["cut", "absent"]}}
    write_config(tmp_path / "c.yaml", build=37, methods=["minp"], studies=studies, groups=groups)
    (tmp_path / "results").mkdir()
    (tmp_path / "results" / "earlier").symlink_to(finished / "simulated")
    done = tailscan("run", "--configfile", "c.yaml", cwd=tmp_path, fails=True)
    assert "Finished 1 of 4: good" in done.stdout and len(done.text) < 20_000
    for line in (
        r"error: cut failed: .*cut\.gz: the file is cut off",
        r"error: absent failed: .*absent\.gz does not exist",
        "error: both failed: its study absent failed",
        "note: .*not in this run's config.*: earlier",
        "warning .*font lacks 長",
    ):
        assert re.search(f"^{line}", done.stderr, re.M), done.stderr
    assert main(["verify", str(tmp_path / "results" / "good")]) == 0
    page = (tmp_path / "results" / "index.html").read_text()
    assert 'href="good/report.html"' in page and "the file is cut off" in page
    assert (tmp_path / "results/genes_by_study.tsv").read_text().split()[3] == "good"


def test_only_killed_jobs_are_tried_again_on_slurm(tmp_path):
    log = tmp_path / "qc.log"
    for text, state in (
        ("cd x\nerror: bad\n", "failed"),
        ("cd x\n", "killed"),
        ("finished\n", "unfinished"),
    ):
        log.write_text(text)
        assert status_from_logs([log]).state == state
    # A stand-in workflow that records each attempt, and ends as it is told to.
    (tmp_path / "Snakefile").write_text(f"""
import json, sys
with open({str(tmp_path / "attempts")!r}, "a") as file:
    print(sys.argv[sys.argv.index("--attempt") + 1] if "--attempt" in sys.argv else 1, file=file)
with open({str(tmp_path / ".tailscan/status.json")!r}, "w") as file:
    json.dump({{"a": [config["state"], "why"]}}, file)
raise SystemExit(1)
""")
    for state, attempts in (("failed", ["1"]), ("killed", ["1", "2", "3"])):
        (tmp_path / "attempts").write_text("")
        options = Passed(["--slurm-no-account", "--directory", str(tmp_path)])
        launcher = Launcher(tmp_path, ["a"], options, False)
        assert launcher.run(tmp_path / "Snakefile", {"state": state}) == {"a": Status(state, "why")}
        launcher.close()
        assert (tmp_path / "attempts").read_text().split() == attempts


def test_with_no_home_and_no_passwd_entry(tmp_path, gwas, finished):
    as_nobody = ["unshare", "--user", "--map-user=54321", "--map-group=54321"]
    if subprocess.run([*as_nobody, "true"], capture_output=True).returncode:
        unavailable("user namespaces are not allowed")
    command = [
        *as_nobody,
        BIN / "tailscan",
        "run",
        "--sumstats",
        gwas,
        "--build",
        "37",
        "--shards",
        "3",
    ]
    environment = {key: os.environ[key] for key in ("PATH", "PYTHONPATH") if key in os.environ}
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    study = tmp_path / "results" / "simulated"
    assert tables(study) == tables(finished / "simulated")
    subprocess.run(command, cwd=tmp_path, env=environment | {"HOME": "/dev/null/none"}, check=True)

    # The first line of a log is a command that works from anywhere.
    (study / "regions.tsv").unlink()
    pasted = (study / "logs" / "correct.log").read_text().splitlines()[0]
    subprocess.run(["sh", "-c", pasted], cwd="/", env=environment, check=True)
    assert tables(study) == tables(finished / "simulated")


@pytest.mark.parametrize("on_terminal", [True, False])
def test_progress_is_bars_on_a_terminal_and_lines_in_a_log(monkeypatch, on_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: on_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    lines = ["total 3", "progress: reading a.gz: 30.0 of 120.0 MB", "Finished jobid: 1 (Rule: qc)"]
    JobProgress().follow(lines)
    text = screen.getvalue()
    assert ("\r" in text) == on_terminal and "finished qc" in text
    assert ("reading a.gz:  25%|" if on_terminal else "reading a.gz: 30.0 of 120.0 MB\n") in text


@pytest.mark.parametrize("step", ["qc", "regions", "combine", "correct", "gene_lists", "figures"])
def test_a_steps_digest_covers_the_code_that_it_loads(finished, tmp_path, step):
    """Or else an earlier step's does, whose rerun reruns this one."""
    order = ["qc", "regions", "combine", "correct"]
    earlier = {"qc": [], "regions": [], "combine": order[:2], "correct": order[:3]}.get(step, order)
    patterns = [code for name in [*earlier, step] for code in find_step(name).code]
    covered = source_files(
        [*patterns, "storage", "genome", "steps", "terminal", "pipeline/**", "audit"]
    )
    log = "combine/1of2.log" if step == "combine" else f"{step}.log"
    words = (finished / "simulated" / "logs" / log).read_text().splitlines()[0].split(" step ")[1]
    subprocess.run(["cp", "-a", f"{finished}/.", tmp_path], check=True)
    script = (
        "import json, sys; from tailscan.cli import main; assert not main(sys.argv[1:]); "
        "print(json.dumps([m.__file__ for n, m in sys.modules.items() if n[:9] == 'tailscan.']))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "step", *words.split()],
        cwd=tmp_path,
        capture_output=True,
        check=True,
    )
    loaded = {
        os.path.relpath(path, ROOT / "scripts/tailscan")
        for path in json.loads(done.stdout.splitlines()[-1])
    }
    passive = (
        r".*__init__\.py|cli\.py|errors\.py|locations\.py|sumstats/variants\.py|stats/evidence\.py"
    )
    assert [name for name in loaded - covered.keys() if not re.fullmatch(passive, name)] == []
