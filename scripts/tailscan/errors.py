"""The error that reaches users as a message, without a traceback."""

import difflib
from collections.abc import Iterable


class UserError(Exception):
    """Bad input or settings. The message names the file, the place and the fix."""


def suggestion(word: object, known: Iterable[str]) -> str:
    """' Did you mean X?' for the closest known word, or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""


def describe(error: BaseException) -> str:
    """One line for an error that the user, not a programmer, has to act on."""
    if isinstance(error, MemoryError):
        return "out of memory; give the job more and run the same command again"
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        text = error.strerror or str(error)
        if any(sign in text for sign in ("No space left", "quota", "File too large")):
            text += ". Free some disk space and run the same command again"
        return place + text
    return str(error)
