"""HTTP and FTP servers on loopback."""

import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

_FTP_SERVER = """
import sys
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.servers import FTPServer
FTPHandler.authorizer = DummyAuthorizer()
FTPHandler.authorizer.add_anonymous(sys.argv[1])
server = FTPServer(("127.0.0.1", 0), FTPHandler)
print(server.address[1], flush=True)
server.serve_forever()
"""


@contextmanager
def http_server(files, mishaps=()):
    """Serves `files` by path. The first requests meet `mishaps`: a status, 'cut' or 'hang'."""
    pending = list(mishaps)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            mishap = pending.pop(0) if pending else None
            body = files.get(self.path)
            if mishap == "hang":
                time.sleep(1)
            elif isinstance(mishap, int) or body is None:
                self.send_error(mishap or 404)
            else:
                self.send_response(200)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body[: len(body) // 2] if mishap == "cut" else body)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@contextmanager
def ftp_server(folder):
    command = [sys.executable, "-c", _FTP_SERVER, str(folder)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield f"ftp://127.0.0.1:{int(server.stdout.readline())}"
        finally:
            server.kill()
