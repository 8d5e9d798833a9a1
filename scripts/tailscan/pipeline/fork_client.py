"""Handing a job to the fork server, if this run has one."""

import _socket  # the socket module on top of it takes a third of this short process's time
import marshal
import os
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
    outputs = b"".join(descriptor.to_bytes(4, sys.byteorder) for descriptor in (1, 2))
    server = _socket.socket(_socket.AF_UNIX)
    try:
        server.connect(os.environ[ADDRESS])
        server.sendmsg(
            [len(request).to_bytes(8)], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, outputs)]
        )
        server.sendall(request)
        # One byte says that the job has started, and another gives its status.
        return (server.recv(1) or b"\1")[0] if server.recv(1) else None
    except OSError:
        return None
    finally:
        server.close()
