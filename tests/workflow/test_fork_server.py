import os
import subprocess
import sys

import pytest

from tailscan.locations import PACKAGE
from tailscan.pipeline.fork_client import ADDRESS
from tailscan.pipeline.fork_server import fork_server

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the server is for Linux")


def start_job(folder, environment):
    """A job whose first act is to read qc.json."""
    names = "variants regions results table summary loci qc bed dropped"
    words = [word for name in names.split() for word in (f"--{name}", ".")]
    command = [sys.executable, "-P", PACKAGE / "job.py", "correct", '{"settings": {}}', "--tables"]
    return subprocess.Popen(
        [*command, *words],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        text=True,
    )


def test_a_failure_reads_the_same_with_the_server_and_with_a_dead_one(tmp_path):
    with fork_server() as served:
        for environment in (served, {ADDRESS: str(tmp_path / "gone")}):
            with start_job(tmp_path, environment) as job:
                assert job.communicate()[0] == "error: qc.json: No such file or directory\n"
                assert job.returncode == 1


def test_killing_a_job_ends_its_fork(tmp_path):
    os.mkfifo(tmp_path / "qc.json")
    with (
        fork_server() as served,
        start_job(tmp_path, served) as job,
        (tmp_path / "qc.json").open("w"),
    ):
        with open(f"/proc/{job.pid}/maps") as libraries:
            assert "numpy" not in libraries.read()  # so the fork is the one reading
        job.kill()
        assert job.communicate(timeout=60)[0] == ""  # the pipe closes only when the fork is gone
