"""Loads the libraries once for a local run, and forks a process for each job.

Imports take longer than the work of most jobs. Here they are paid once, while Snakemake starts.
Each job is still a process of its own, and runs the same code as it does without the server.
"""

import contextlib
import fcntl
import gc
import importlib
import marshal
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from tailscan.locations import PACKAGE
from tailscan.pipeline.fork_client import ADDRESS, SERVED_STEPS
from tailscan.pipeline.run_step import keep_freed_memory, run_step

_START = """
import runpy, sys
runpy.run_path(sys.argv[1])["import_own_package"]()
from tailscan.pipeline.fork_server import serve
serve(int(sys.argv[2]))
"""


def _load() -> None:
    for step in SERVED_STEPS:
        importlib.import_module(f"tailscan.steps.{step}")
    importlib.import_module("statsmodels.stats.multitest")
    import numpy as np

    from tailscan.stats.evidence import Evidence
    from tailscan.stats.methods import Harmonic, TruncatedCauchy

    # Every chromosome needs the same quadrature nodes, and the forks inherit them.
    sizes = np.repeat(np.geomspace(2, 3000, 16).astype(int), 12)
    p = np.repeat(np.tile([*np.geomspace(1e-5, 0.1, 6), 0.3, 0.5, 0.7, 0.8, 0.9, 0.97], 16), sizes)
    for method in (Harmonic(), TruncatedCauchy()):
        method.run(Evidence.from_p(p, sizes))


def _serve_one(client: socket.socket) -> None:
    length, outputs, _, _ = socket.recv_fds(client, 8, 2)
    request = client.recv(int.from_bytes(length), socket.MSG_WAITALL)
    arguments, folder, environment = marshal.loads(request)
    for number, descriptor in enumerate(outputs, 1):
        os.dup2(descriptor, number)
    os.chdir(folder)
    os.environ.update(environment)
    # If Snakemake kills the client, its end of the socket closes and SIGIO ends this process too.
    fcntl.fcntl(client, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(client, fcntl.F_SETFL, os.O_ASYNC)
    client.sendall(b"\0")
    client.sendall(bytes([run_step(*arguments)]))


def serve(descriptor: int) -> None:
    """Until the launcher closes our standard input."""
    gc.disable()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    keep_freed_memory()
    _load()
    listener = socket.socket(fileno=descriptor)
    while select.select([listener, sys.stdin], [], [])[0] == [listener]:
        with listener.accept()[0] as client:
            if os.fork() == 0:
                try:
                    listener.close()
                    _serve_one(client)
                finally:
                    os._exit(0)
        with contextlib.suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    with contextlib.suppress(ChildProcessError):
        while os.wait():
            pass
    os._exit(0)


@contextlib.contextmanager
def fork_server() -> Iterator[dict[str, str]]:
    """The environment by which jobs find the server. Without it, they import for themselves."""
    with contextlib.ExitStack() as stack:
        try:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="tailscan-"))
            with socket.socket(socket.AF_UNIX) as listener:
                listener.bind(address := os.path.join(folder, "jobs"))
                listener.listen(1024)
                server = subprocess.Popen(
                    [
                        sys.executable,
                        "-P",
                        "-c",
                        _START,
                        PACKAGE / "job.py",
                        str(listener.fileno()),
                    ],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    pass_fds=[listener.fileno()],
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
                )
        except OSError:
            server = None
        try:
            yield {ADDRESS: address} if server else {}
        finally:
            if server:
                try:
                    server.communicate(timeout=0.1)
                except subprocess.TimeoutExpired:  # still loading, after a run with nothing to do
                    server.kill()
                    server.communicate()
