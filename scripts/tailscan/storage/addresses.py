"""Telling an address from a path, and keeping its login out of all that is printed or stored."""

import re


def is_address(source: str) -> bool:
    return source.lower().startswith(("http://", "https://", "ftp://"))


def without_login(text: str) -> str:
    """The text with 'user:password@' taken out of every address in it."""
    return re.sub(r"(\w+://)[^/]*@", r"\1", text)
