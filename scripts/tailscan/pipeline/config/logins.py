"""Handing FTP logins to the download job through the environment, so that no file holds one."""

import json
import os
from collections.abc import Callable
from typing import Any

from tailscan.storage.addresses import is_address, without_login

VARIABLE = "TAILSCAN_LOGINS"


def map_texts(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {key: map_texts(part, change) for key, part in value.items()}
    if isinstance(value, list):
        return [map_texts(part, change) for part in value]
    return change(value) if isinstance(value, str) else value


def known_logins() -> dict[str, str]:
    """Addresses with their logins, by the address without."""
    return json.loads(os.environ.get(VARIABLE, "{}"))


def split_logins(config: dict[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """The config with no login in it, and the logins."""
    logins = known_logins()

    def stripped(text: str) -> str:
        if is_address(text) and text != without_login(text):
            logins[without_login(text)] = text
            return without_login(text)
        return text

    return map_texts(config, stripped), logins
