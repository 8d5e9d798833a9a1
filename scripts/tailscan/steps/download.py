from dataclasses import dataclass
from pathlib import Path

from tailscan.pipeline.config.logins import known_logins
from tailscan.steps import step


@dataclass(frozen=True)
class DownloadSettings:
    address: str
    checksum: str | None
    path: str
    with_metadata: bool


@step()
def run(settings: DownloadSettings) -> None:
    """Fetch an address, unless its file is here: one is only ever kept whole and checked."""
    from tailscan.storage.download import download

    if not Path(settings.path).exists():
        address = known_logins().get(settings.address, settings.address)
        download(address, Path(settings.path), settings.checksum, settings.with_metadata)
