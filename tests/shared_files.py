"""Real files that sit beside the checkout and are not ours to commit."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def shared(relative):
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"../shared/{relative} is absent")
    return path
