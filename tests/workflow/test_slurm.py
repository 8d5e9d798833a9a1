import os
import subprocess
import tempfile
from pathlib import Path

from running import BIN, read_tsv, tables, tailscan
from shared_files import tool, unavailable

NAMESPACES = ["unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]


def test_the_demo_through_slurm_equals_a_local_run(tmp_path):
    for name in ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare"):
        tool(name)
    if subprocess.run([*NAMESPACES, "true"], capture_output=True).returncode:
        unavailable("a private Slurm needs root, to make namespaces")
    command = [BIN / "tailscan", "demo", "--out", "cluster", "--profile", "slurm", "--retries", "0"]
    command += ["--slurm-no-account", "--slurm-status-command", "squeue"]
    command += ["--slurm-init-seconds-before-status-checks", "2"]
    with tempfile.TemporaryDirectory() as state:  # a socket's path must be short
        script = Path(__file__).with_name("one_node_slurm.sh")
        subprocess.run(
            ["timeout", "-k", "10", "500", *NAMESPACES, "bash", script, state, *command],
            cwd=tmp_path,
            env=os.environ | {"PATH": f"{os.environ['PATH']}:/usr/sbin"},
            check=True,
        )
        jobs = (Path(state) / "jobs").read_text().split()
    assert set(jobs) == {"COMPLETED"} and 3 <= len(jobs) <= 6  # grouped, not one for each of 30
    local = tailscan("demo", "--out", "local", cwd=tmp_path)
    study = tmp_path / "local" / "simulated"
    assert tables(tmp_path / "cluster" / "simulated") == tables(study)
    assert "SIMULATED" in local.text and "NEUROD1" in local.text
    assert read_tsv(study / "enrichment" / "harmonic.tsv")[0]["set"] == "simulated_planted_set"
