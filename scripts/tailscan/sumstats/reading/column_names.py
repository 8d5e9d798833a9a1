"""Comparing column names, and reading the build, trait or population that a name carries."""

import re
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from tailscan.errors import UserError, suggestion
from tailscan.genome.assemblies import canonical_build

_LABEL = r"(?:grch|ncbi|build|hg)3[678]|hg1[89]"
_BUILD_IN_KEY = re.compile(rf"{_LABEL}|^b?3[678](?!\d)|b?(?<!\d)3[678]$")
_VALUE = r"(?:[_. -]?val(?:ue)?s?)?"
_EDGE = r"[_. :()-]"
LOG_P_WORD = re.compile(
    rf"(?:^|{_EDGE})(?:(?:neg|minus|m|n)?[_.]?log[_.]?(?:10)?|ln)[_.(]?p{_VALUE}(?:$|{_EDGE})", re.I
)
P_WORD = re.compile(rf"(?:^|{_EDGE})p{_VALUE}(?:$|{_EDGE})|^p(?=[cj]$)", re.I)


@cache
def knowledge() -> dict[str, Any]:
    text = Path(__file__).with_name("layouts.yaml").read_text(encoding="utf-8")
    return yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))


def name_key(name: str) -> str:
    text = re.sub(r"^[-\N{MINUS SIGN}]", "neg", name.strip().lstrip("#").strip().lower())
    return re.sub(r"[^a-z0-9*]", "", text)


@cache
def known_names() -> frozenset[str]:
    lists = [*knowledge()["roles"].values(), *knowledge()["rarer_names"].values()]
    for layout in knowledge()["layouts"]:
        lists += [*layout.get("roles", {}).values(), layout["signature"]]
    return frozenset(name_key(n) for names in lists for name in names for n in name.split("|"))


def without_build(name: str) -> tuple[str, str | None]:
    """("pos", "GRCh37") for POS_b37, pos(hg19) and GRCh37_pos."""
    key = name_key(name)
    if not (label := _BUILD_IN_KEY.search(key)):
        return key, None
    number = label[0][-2:]
    build = canonical_build(f"hg{number}" if number < "20" else number)
    return key[: label.start()] + key[label.end() :], build


def analysis_of(p_name: str) -> str:
    """What sets a p column apart from its like: "eur" for pval_EUR, "mtag" for mtag_pval."""
    word = LOG_P_WORD.search(p_name) or P_WORD.search(p_name)
    return re.sub(r"[^a-z0-9]", "", p_name.replace(word[0], " ", 1).lower()) if word else ""


def listing(names: list[str], most: int = 60) -> str:
    return ", ".join(name[:40] for name in names[:most]) + ", ..." * (len(names) > most)


def named_column(path: Path, names: list[str], wanted: str, setting: str) -> int:
    """The column that a setting names: exactly, or else without regard to case and punctuation."""
    found = [i for i, name in enumerate(names) if name == wanted]
    found = found or [i for i, name in enumerate(names) if name_key(name) == name_key(wanted)]
    if len(found) != 1:
        raise UserError(
            f"{path}: {setting} is {wanted!r}, but the header has {len(found) or 'no'} such "
            f"column{'s' * (len(found) > 1)}.{suggestion(wanted, names) * (not found)} "
            f"The columns: {listing(names)}"
        )
    return found[0]
