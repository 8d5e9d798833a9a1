"""Runs one workflow job: job.py STEP SETTINGS_JSON --name VALUE ... --name VALUE ...

It is started by path, so it also works in a conda environment where tailscan is not installed.
It imports little, because in a local run it only hands the job to the launcher's fork server.
"""

import importlib.util
import os
import sys


def import_own_package() -> None:
    """Make 'tailscan' mean the package around this file, without exposing its neighbours."""
    if "tailscan" in sys.modules:
        return
    location = os.path.join(os.path.dirname(__file__), "__init__.py")
    spec = importlib.util.spec_from_file_location("tailscan", location)
    assert spec and spec.loader
    sys.modules["tailscan"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["tailscan"])


if __name__ == "__main__":
    import_own_package()
    from tailscan.pipeline.fork_client import hand_over

    if (status := hand_over(sys.argv[1:])) is None:
        from tailscan.pipeline.run_step import run_in_new_process

        status = run_in_new_process(*sys.argv[1:])
    os._exit(status)  # every file is closed; tearing down the libraries only takes time
