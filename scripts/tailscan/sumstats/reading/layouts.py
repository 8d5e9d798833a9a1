"""Which column takes which role, from the knowledge in layouts.yaml."""

import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from tailscan.errors import UserError, suggestion

P_ROLES = ("p", "neglog10p", "log10p", "lnp")
_P_LIKE = {
    "neglog10p": re.compile(r"^(neg_?log_?10_?p(val|_?value)?|m?log10_?p|mlogp)[_. -].", re.I),
    "p": re.compile(r"^p([_. -]?val(ue)?)?[_. -].|.[_. -]p([_. -]?val(ue)?)?$", re.I),
}
_NOT_AN_ASSOCIATION_P = re.compile(
    r"het|hwe|hardy|miss|adj|fdr|bonf|holm|log|(^|[_. -])(q|bh)([_. -]|$)", re.I
)


@cache
def knowledge() -> dict[str, Any]:
    text = Path(__file__).with_name("layouts.yaml").read_text(encoding="utf-8")
    return yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))


def name_key(name: str) -> str:
    text = re.sub(r"^[-\N{MINUS SIGN}]", "neg", name.strip().lstrip("#").strip().lower())
    return re.sub(r"[^a-z0-9*]", "", text)


@cache
def known_names() -> frozenset[str]:
    lists = [*knowledge()["roles"].values()]
    for layout in knowledge()["layouts"]:
        lists += [*layout.get("roles", {}).values(), layout["signature"]]
    return frozenset(name_key(n) for names in lists for name in names for n in name.split("|"))


@dataclass
class Layout:
    """A file's columns by role, as indices into `names`."""

    facts: dict[str, Any]
    names: list[str]
    roles: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._keys = [name_key(name) for name in self.names]

    def find(self, aliases: list[str]) -> list[int]:
        """Columns with any of these names, in the aliases' order."""
        patterns = [name_key(part) for alias in aliases for part in alias.split("|")]
        found = (
            index
            for pattern in patterns
            for index, key in enumerate(self._keys)
            if key == pattern or ("*" in pattern and fnmatchcase(key, pattern))
        )
        return list(dict.fromkeys(found))

    def has(self, *roles: str) -> bool:
        return all(role in self.roles for role in roles)

    @property
    def p_role(self) -> str | None:
        return next((role for role in P_ROLES if role in self.roles), None)

    @property
    def effects_match_p(self) -> bool:
        """False where the layout's beta and SE come from another model than its p-value."""
        other_model = self.find(self.facts.get("p_without_effects", []))
        return self.roles.get("p") not in other_model

    @property
    def statistic_sources(self) -> list[tuple[str, ...]]:
        """The sets of columns from which a p-value can be computed, best first."""
        effects = [("beta", "se"), ("odds_ratio", "se")] if self.effects_match_p else []
        options: list[tuple[str, ...]] = [("z",), ("chisq",), *effects]
        return [roles for roles in options if self.has(*roles)]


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


def listing(names: list[str]) -> str:
    return ", ".join(name[:40] for name in names[:60]) + ", ..." * (len(names) > 60)


def _sole(path: Path, layout: Layout, role: str, found: list[int], sample: list[list[str]]) -> int:
    """The one column among candidates; copies of one column do not compete."""
    contents = {tuple(row[i] for row in sample if i < len(row)) for i in found}
    if len(found) > 1 and (len(contents) > 1 or not sample):
        names = [layout.names[i] for i in found]
        raise UserError(
            f"{path}: several columns could be {role}: {listing(names)}. Choose one with "
            f"--column {role}={names[0]}, or under 'columns' in the config"
        )
    return found[0]


def _p_like(layout: Layout, role: str) -> list[int]:
    return [
        index
        for index, name in enumerate(layout.names)
        if _P_LIKE[role].search(name)
        and not _NOT_AN_ASSOCIATION_P.search(
            re.sub(r"log_?10|mlog", "", name) if role != "p" else name
        )
    ]


def _follow_p_column(layout: Layout) -> None:
    """Point beta, SE and the like at the analysis that the chosen p-value belongs to."""
    if not layout.p_role:
        return
    name = layout.names[layout.roles[layout.p_role]].lower()
    companions = {}
    if chisq := layout.facts.get("chisq_of", {}).get(name):
        companions["chisq"] = [chisq]
    by_suffix = dict(layout.facts.get("by_suffix", {}))
    if by_suffix:
        suffix = name.removeprefix(by_suffix.pop("prefix"))
        companions = {role: [stem + suffix for stem in stems] for role, stems in by_suffix.items()}
    for role, aliases in companions.items():
        if role not in layout.roles and (found := layout.find(aliases)):
            layout.roles[role] = found[0]


def recognise(names: list[str]) -> dict[str, Any]:
    header = Layout({}, names)
    return next(
        facts
        for facts in knowledge()["layouts"]
        if all(header.find([name]) for name in facts["signature"])
    )


def assign_roles(
    path: Path,
    names: list[str],
    sample: list[list[str]],
    build: str,
    overrides: dict[str, str | None],
) -> Layout:
    """Roles from the user's overrides, then the recognised layout, then the usual names."""
    layout = Layout(recognise(names), names)
    for role, wanted in overrides.items():
        if wanted is not None and role != "sample":
            layout.roles[role] = named_column(path, names, wanted, f"columns.{role}")
    # Once the user names the evidence, no other p column may stand in for it.
    chosen = layout.p_role or (layout.has("z") or layout.has("chisq"))
    settled = {*overrides, *(P_ROLES if chosen else ())}
    own = layout.facts.get("roles", {})
    for role, usual in knowledge()["roles"].items():
        if role in settled:
            continue
        aliases = own.get(role, usual)
        if role in ("chrom", "pos") and role not in own:
            suffixes = knowledge()["build_suffixes"].get(build, [])
            marked = [form for a in usual for s in suffixes for form in (a + s, s + a)]
            aliases = marked if layout.find(marked) else aliases
        found = [i for i in layout.find(aliases) if i not in layout.roles.values()]
        if found and role in (*P_ROLES, "chrom", "pos") and role not in own:
            layout.roles[role] = _sole(path, layout, role, found, sample)
        elif found:
            layout.roles[role] = found[0]
            if role in _P_LIKE and len(rivals := {*found, *_p_like(layout, role)}) > 1:
                others = listing([names[i] for i in sorted(rivals - {found[0]})])
                layout.notes.append(
                    f"Used {names[found[0]]}, as is usual for {layout.facts['name']}, and not "
                    f"{others}. To use another, set columns.{role}."
                )
    for role in _P_LIKE:
        if not layout.p_role and role not in settled and (found := _p_like(layout, role)):
            layout.roles[role] = _sole(path, layout, role, found, sample)
            layout.notes.append(f"Took {names[found[0]]} as {role}. If it is not, set columns.")
    _follow_p_column(layout)
    for reference, alternatives in knowledge()["alternative_allele_of"].items():
        paired = layout.roles.get("other_allele") in layout.find([reference])
        if paired and "effect_allele" not in overrides and (found := layout.find(alternatives)):
            layout.roles["effect_allele"] = found[0]
    if found := layout.find(layout.facts.get("extra_identity", [])):
        layout.roles["tested_allele"] = found[0]
    return layout
