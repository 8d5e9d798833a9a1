"""Reading YAML within limits. A few lines of nested aliases can stand for billions of values."""

from contextlib import closing
from pathlib import Path
from typing import Any

import yaml

from tailscan.errors import UserError
from tailscan.storage.text_input import read_blocks

MAX_BYTES = 1 << 22
MAX_VALUES = 250_000
MAX_DEPTH = 20
_CHARACTERS_PER_VALUE = 100  # a long text counts as several values
FastLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TOO_MANY = f"holds more than the limit of {MAX_VALUES:,} values, with aliases written out"
_TOO_DEEP = f"is nested deeper than the limit of {MAX_DEPTH} levels"


def _check_events(path: Path, text: bytes) -> None:
    """Count as the parser goes, before anything is built."""
    sizes: dict[str | None, int] = {}
    unfinished: list[tuple[str | None, int]] = []
    count = 0
    for event in yaml.parse(text, FastLoader):
        problem = None
        if isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = 1 + len(event.value) // _CHARACTERS_PER_VALUE
            count += sizes[event.anchor]
        elif isinstance(event, yaml.AliasEvent):
            count += sizes.get(event.anchor, 1)
            if any(anchor == event.anchor for anchor, _ in unfinished):
                problem = f"is circular: *{event.anchor} stands inside &{event.anchor}"
        elif isinstance(event, yaml.CollectionStartEvent):
            unfinished.append((event.anchor, count))
            count += 1
            problem = _TOO_DEEP if len(unfinished) > MAX_DEPTH else None
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = unfinished.pop()
            sizes[anchor] = count - before
        if problem := problem or (_TOO_MANY if count > MAX_VALUES else None):
            line = event.start_mark.line + 1 if event.start_mark else 1
            raise UserError(f"{path}, line {line}: the file {problem}. Simplify or split it")


def check_size(value: Any, name: str) -> None:
    """The same limits, for what is in memory already. A circle shows as endless depth."""
    pending, count = [(value, 0)], 0
    while pending:
        part, depth = pending.pop()
        count += 1 + (len(part) // _CHARACTERS_PER_VALUE if isinstance(part, str) else 0)
        if depth > MAX_DEPTH or count > MAX_VALUES:
            problem = f"is circular, or {_TOO_DEEP}" if depth > MAX_DEPTH else _TOO_MANY
            raise UserError(f"{name} {problem}. Simplify or split it")
        if isinstance(part, dict | list | tuple):
            pending += (
                (item, depth + 1) for item in (part.values() if isinstance(part, dict) else part)
            )


def load_yaml(path: Path, loader: Any, advice: str) -> Any:
    """`advice` ends the message about a file that is not valid YAML."""
    text = b""
    with closing(read_blocks(path, 1 << 20, json_expected=True)) as blocks:  # type: ignore[type-var]
        for block in blocks:
            if len(text := text + block) > MAX_BYTES:
                raise UserError(f"{path}: larger than the limit of {MAX_BYTES >> 20} MiB. Split it")
    if text.lstrip()[:1] == b"{":  # JSON is YAML, but for the tabs that may indent it
        text = text.expandtabs(1)
    try:
        _check_events(path, text)
        value = yaml.load(text, loader)
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, RecursionError) as error:
        # All but the first come from a value that cannot be what it looks like, as 2020-13-45.
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        problem = " ".join(str(getattr(error, "problem", error)).split())[:200]
        raise UserError(f"{path}{place}: not valid YAML ({problem}). {advice}") from None
    check_size(value, f"{path}: the file")
    return value
