"""Handing a job to the fork server, if this run has one."""

import marshal
import os
import socket
import sys

ADDRESS = "TAILSCAN_FORK_SERVER"
# Downloads and QC start while the server is still loading, so they do not wait for it.
SERVED_STEPS = (
    "regions",
    "combine",
    "correct",
    "gene_lists",
    "figures",
    "enrichment",
    "html_report",
    "manifest",
)


def hand_over(arguments: list[str]) -> int | None:
    """The job's exit status, or None if no server took it."""
    if arguments[0] not in SERVED_STEPS or ADDRESS not in os.environ:
        return None
    request = marshal.dumps((arguments, os.getcwd(), dict(os.environ)))
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(os.environ[ADDRESS])
            outputs = [sys.stdout.fileno(), sys.stderr.fileno()]
            socket.send_fds(server, [len(request).to_bytes(8)], outputs)
            server.sendall(request)
            if not server.recv(1):
                return None
        except OSError:
            return None
        return (server.recv(1) or b"\1")[0]
