from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tailscan.steps import step


@dataclass(frozen=True)
class PaperSettings:
    values: dict[str, Any]  # as paper/catalogue.py makes them


@step(code=["paper/**", "stats/**", "regions/**", "resources/genes.*"])
def run(settings: PaperSettings, chunk: Path) -> None:
    from tailscan.paper.chunks import simulate_chunk

    simulate_chunk(settings.values, chunk)
