"""Fresh environments, built from the package index, and so only in CI."""

import json
import os
import subprocess
import sys

import pytest
import yaml

from running import BIN, read_tsv, tables
from shared_files import IN_CI, ROOT

pytestmark = pytest.mark.skipif(not IN_CI, reason="needs the network; .ci/run runs it")
LOCK = ROOT / "envs" / "requirements.txt"


def uv(*arguments):
    subprocess.run([BIN / "uv", "--quiet", *arguments], check=True)


def environment_with(folder, *requirements):
    uv("venv", "--python", sys.executable, folder)
    uv("pip", "install", "--python", folder, "--constraint", LOCK, *requirements)
    return folder / "bin"


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_demo_runs_from_an_install_outside_the_checkout(tmp_path, route):
    source = f"git+{ROOT.as_uri()}"
    if route == "wheel":
        uv("build", "--out-dir", tmp_path / "dist", ROOT)
        (source,) = (tmp_path / "dist").glob("*.whl")
    command = environment_with(tmp_path / "venv", source) / "tailscan"
    for arguments in (["demo"], ["verify", "tailscan-demo"]):
        subprocess.run(
            [command, *arguments],
            cwd=tmp_path,
            env=os.environ | {"PATH": "/usr/bin:/bin"},
            check=True,
        )
    genes = {
        row["symbol"]: row for row in read_tsv(tmp_path / "tailscan-demo/simulated/regions.tsv")
    }
    assert float(genes["PCSK6"]["q_truncated_cauchy"]) < 1e-3 and genes["PCSK6"]["p_cauchy"] == "1"


def test_jobs_run_with_only_the_conda_environments_packages(tmp_path, gwas, finished):
    """Conda itself is not started: its pip section is installed where tailscan is not."""
    pins = yaml.safe_load((ROOT / "envs" / "tailscan.yaml").read_text())["dependencies"][-1]["pip"]
    python = environment_with(tmp_path / "venv", "--no-deps", *pins) / "python"
    config = {"studies": {"simulated": {"sumstats": str(gwas), "build": "GRCh37"}}}
    (tmp_path / "c.json").write_text(json.dumps(config))
    script = (
        "import tailscan.pipeline.workflow_base as base; from snakemake.cli import main; "
        "base._in_conda = lambda workflow: True; main()"
    )
    subprocess.run(
        [sys.executable, "-c", script, "-s", ROOT / "Snakefile", "--configfile", "c.json", "-c2"],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{python.parent}{os.pathsep}{os.environ['PATH']}"},
        check=True,
    )
    assert tables(tmp_path / "results" / "simulated") == tables(finished / "simulated")
    manifest = json.loads((tmp_path / "results" / "simulated" / "manifest.json").read_text())
    assert manifest["versions"]["snakemake"] is None  # so the jobs did run in that environment
