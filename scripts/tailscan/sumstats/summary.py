"""qc.json in plain sentences, for the terminal and the report."""

from typing import Any


def build_line(report: dict[str, Any]) -> str:
    """The build that was used, and how it was checked."""
    return f"Build: {report['build']}."
