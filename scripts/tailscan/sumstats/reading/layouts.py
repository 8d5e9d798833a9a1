"""Which column takes which role, from the knowledge in layouts.yaml."""

import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from tailscan.errors import UserError
from tailscan.sumstats.reading.column_names import (
    LOG_P_WORD,
    analysis_of,
    knowledge,
    listing,
    name_key,
    named_column,
    without_build,
)

P_ROLES = ("p", "neglog10p", "log10p", "lnp")
ALLELES = ("effect_allele", "other_allele")
_STATISTICS = ("z", "chisq", "beta", "odds_ratio", "se")
_P_LIKE = re.compile(r"^p([_. -]?val(ue)?)?[_. -].|.[_. -]p([_. -]?val(ue)?)?$", re.I)
_NOT_AN_ASSOCIATION_P = re.compile(
    r"het|hwe|hardy|miss|adj|fdr|bonf|holm|(^|[_. -])(q|bh)([_. -]|$)", re.I
)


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


def build_preference(label: str | None, build: str) -> int:
    """A column labelled with the run's build comes first, and one on the obsolete build last."""
    return {None: 1, "NCBI36": 3, build: 0}.get(label, 2)


def _find_on_build(layout: Layout, aliases: list[str], build: str) -> list[int]:
    """Columns with these names, bare or labelled with a build, that suit this build best."""
    parts = [without_build(name) for name in layout.names]
    keys = dict.fromkeys(map(name_key, aliases))
    found = [i for key in keys for i, (bare, _) in enumerate(parts) if bare == key]
    best = min((parts[i][1] for i in found), key=lambda b: build_preference(b, build), default=None)
    return [index for index in found if parts[index][1] == best]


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
    def is_like(name: str) -> bool:
        if logarithm := LOG_P_WORD.search(name):
            return role == "neglog10p" and "log" in logarithm[0].lower()
        return role == "p" and bool(_P_LIKE.search(name))

    names = enumerate(layout.names)
    return [i for i, name in names if is_like(name) and not _NOT_AN_ASSOCIATION_P.search(name)]


def _follow_p_column(layout: Layout, fixed: set[str]) -> None:
    """Point beta, SE and the like at the analysis that the chosen p-value belongs to."""
    if not layout.p_role or not (tag := analysis_of(layout.names[layout.roles[layout.p_role]])):
        return
    for role in (*_STATISTICS, "eaf", "info", "n"):
        if role in fixed or (role not in _STATISTICS and layout.has(role)):
            continue
        stems = [*knowledge()["roles"][role], *knowledge()["rarer_names"].get(role, [])]
        names = [name for stem in stems for name in (stem + tag, tag + stem)]
        if found := layout.find(names + [f"b{tag}se"] * (role == "se")):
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
    own, rarer = layout.facts.get("roles", {}), knowledge()["rarer_names"]
    for role, usual in knowledge()["roles"].items():
        if role in settled:
            continue
        for aliases in [own[role]] if role in own else [usual, rarer.get(role, [])]:
            found = layout.find(aliases)
            if role not in own and (role in ("chrom", "pos") or (role == "id" and not found)):
                found = _find_on_build(layout, aliases, build)
            if found := [index for index in found if index not in layout.roles.values()]:
                contested = role in (*P_ROLES, "chrom", "pos") and role not in own
                layout.roles[role] = (
                    _sole(path, layout, role, found, sample) if contested else found[0]
                )
                break
    for role in ("neglog10p", "p"):
        if not layout.p_role and role not in settled and (found := _p_like(layout, role)):
            layout.roles[role] = _sole(path, layout, role, found, sample)
            layout.notes.append(f"Took {names[found[0]]} as {role}. If it is not, set columns.")
    _follow_p_column(layout, {*overrides, *(role for role in own if not own[role])})
    for reference, alternatives in knowledge()["alternative_allele_of"].items():
        paired = layout.roles.get("other_allele") in layout.find([reference])
        if paired and "effect_allele" not in overrides and (found := layout.find(alternatives)):
            layout.roles["effect_allele"] = found[0]
    if found := layout.find(layout.facts.get("extra_identity", [])):
        layout.roles["tested_allele"] = found[0]
    return layout
