"""python -m tailscan. Started by its path, it also works where tailscan is not installed."""

import importlib.util
import os
import sys


def load_own_package() -> None:
    """Make 'tailscan' mean the package around this file.

    Putting its parent on the path would let the libraries beside it into a conda environment.
    """
    if "tailscan" in sys.modules:
        return
    location = os.path.join(os.path.dirname(__file__), "__init__.py")
    spec = importlib.util.spec_from_file_location("tailscan", location)
    assert spec and spec.loader
    sys.modules["tailscan"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["tailscan"])


if __name__ == "__main__":
    load_own_package()
    from tailscan.cli import main

    raise SystemExit(main())
