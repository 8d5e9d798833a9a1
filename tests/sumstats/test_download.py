import gc
import gzip
import hashlib

import pytest

from servers import ftp_server, http_server
from tailscan.errors import UserError
from tailscan.storage import download as module
from tailscan.storage.download import download

DATA = gzip.compress(b"chromosome\tbase_pair_location\tp_value\n1\t5\t0.1\n")
MD5 = f"md5:{hashlib.md5(DATA).hexdigest()}"


# Pooch leaves the response of a failed request for the garbage collector to close.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(module, "PAUSES_SECONDS", (0, 0, 0))
    monkeypatch.setattr(module, "TIMEOUT_SECONDS", 0.7)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")


def test_retries_through_errors_cuts_and_silence(tmp_path, capsys):
    with http_server({"/a.gz": DATA}, [503, "cut", "hang"]) as address:
        download(f"{address}/a.gz", tmp_path / "a.gz", MD5, with_metadata=True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [DATA]
    assert "progress: downloading a.gz" in capsys.readouterr().out


def test_ssf_metadata_comes_along(tmp_path):
    with http_server({"/a.gz": DATA, "/a.gz-meta.yaml": b"genome_assembly: GRCh38\n"}) as address:
        download(f"{address}/a.gz", tmp_path / "a.gz", None, with_metadata=True)
    assert (tmp_path / "a.gz-meta.yaml").read_text() == "genome_assembly: GRCh38\n"


@pytest.mark.parametrize(
    ("body", "mishaps", "checksum", "message"),
    [
        (None, [], None, "404"),
        (DATA, ["cut"] * 4, None, "cannot download"),
        (DATA, [], "md5:" + "0" * 32, "checksum"),
        (DATA[:-9], [], None, "cut off"),
        (b"\n<html><body>Please log in</body></html>", [], None, "web page"),
        (b"Rate limit exceeded\n", [], None, "Rate limit exceeded"),
    ],
    ids=["absent", "always cut", "checksum", "short archive", "page", "message"],
)
def test_failures_leave_no_file(tmp_path, body, mishaps, checksum, message):
    with http_server({"/a.gz": body}, mishaps) as address, pytest.raises(UserError) as failure:
        download(f"{address}/a.gz", tmp_path / "a.gz", checksum)
    assert message in str(failure.value) and address in str(failure.value)
    assert not list(tmp_path.iterdir())
    del failure
    gc.collect()


def test_ftp(tmp_path):
    (tmp_path / "a b.gz").write_bytes(DATA)
    with ftp_server(tmp_path) as address:
        download(f"{address}/a%20b.gz", tmp_path / "out" / "a.gz", MD5, with_metadata=True)
        with pytest.raises(UserError, match="550"):
            download(f"{address}/none.gz", tmp_path / "out" / "b.gz", None)
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [DATA]
