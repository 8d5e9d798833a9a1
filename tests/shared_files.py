"""Things that a test may have to do without: real files beside the checkout, and system tools."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
IN_CI = bool(os.environ.get("TAILSCAN_REQUIRE_TOOLS"))


def shared(relative):
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"../shared/{relative} is absent")
    return path


def unavailable(reason):
    (pytest.fail if IN_CI else pytest.skip)(reason)


def tool(name):
    search = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    return shutil.which(name, path=search) or unavailable(f"{name} is not installed")
