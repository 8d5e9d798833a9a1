"""Is the chosen p column what it is taken for, and which others were passed over?"""

import math
import re
from pathlib import Path

from tailscan.errors import UserError
from tailscan.storage.tables import PLAIN_NUMBER
from tailscan.sumstats.reading.column_names import (
    LOG_P_WORD,
    P_WORD,
    analysis_of,
    listing,
    name_key,
)
from tailscan.sumstats.reading.header import Header
from tailscan.sumstats.reading.layouts import P_ROLES, Layout

_VARIETY = r"(un)?adj|gc|corr|cond|joint|spa|nospa|firth|fdr|bonf|perm|meta|raw"
_RUN_TOGETHER = re.compile(
    rf"pval|^p({_VARIETY})|^({_VARIETY})[a-z]*p$|^(fdr|qval|bonf|holm|sidak)"
)
_ANOTHER_QUESTION = re.compile(r"het|hwe|hardy|miss|threshold|batch|^qp|^p(val(ue)?)?q$")


def _numbers(cells: list[str]) -> list[float]:
    plain = (cell.replace(",", ".") for cell in cells)
    return [float(c) for c in plain if re.fullmatch(PLAIN_NUMBER, c)]


def refuse_logarithms_as_p(path: Path, header: Header, layout: Layout) -> None:
    """By name only: a column of logarithms that is called P shows in the values of all rows."""
    if not layout.has("p"):
        return
    name = layout.names[layout.roles["p"]]
    if LOG_P_WORD.search(name) or name_key(name) == "lp":
        role = "neglog10p"
        if any(value < 0 for value in _numbers(header.sampled(layout.roles["p"]))):
            role = "log10p" if "log" in name.lower() else "lnp"
        raise UserError(
            f"{path}: {name} is a column of logarithms, not of p-values. "
            f"Give it as --column {role}={name}, or so under 'columns' in the config"
        )


def settle_scale(header: Header, layout: Layout) -> None:
    """BGENIE files have -log10 p under names like pheno1_p. The t statistic shows which it is."""
    if "p_may_be_logged" not in layout.facts or not layout.has("p"):
        return
    index = layout.roles["p"]
    name, as_p, as_log = layout.names[index], 0.0, 0.0
    for column in layout.find([f"{analysis_of(name)}t"])[:1]:
        for row in header.sample:
            if (
                len(row) == len(header.names)
                and len(pair := _numbers([row[index], row[column]])) == 2
            ):
                p = max(math.erfc(abs(pair[1]) / math.sqrt(2)), 1e-300)
                as_p += min(abs(pair[0] - p), 1)
                as_log += min(abs(pair[0] + math.log10(p)), 1)
    if as_log < as_p:
        layout.roles["neglog10p"] = layout.roles.pop("p")
        layout.notes = [f"Took {name} as neglog10p, which its t statistics bear out."]


def _is_another_p(name: str, cells: list[str], used: str | None) -> bool:
    key = name_key(name)
    if _ANOTHER_QUESTION.search(key):
        return False
    if LOG_P_WORD.search(name):
        return used is None or analysis_of(name) != analysis_of(used)
    return 2 * sum(0 <= value <= 1 for value in _numbers(cells)) >= len(cells)


def note_on_other_p_columns(header: Header, layout: Layout, chosen_by_user: bool) -> str | None:
    role = layout.p_role
    used = [
        layout.names[layout.roles[r]] for r in ((role,) if role else layout.statistic_sources[0])
    ]
    taken = {layout.roles[r] for r in P_ROLES if layout.has(r)}
    others = [
        name
        for index, name in enumerate(header.names)
        if index not in taken
        and (P_WORD.search(name) or LOG_P_WORD.search(name) or _RUN_TOGETHER.search(name_key(name)))
        and _is_another_p(name, header.sampled(index), used[0] if role else None)
    ]
    if not others:
        return None
    usual = role in layout.facts.get("roles", {}) and not chosen_by_user
    reason = f", as is usual for {layout.facts['name']}" * usual
    setting = "neglog10p" if LOG_P_WORD.search(others[0]) else "p"
    return (
        f"Used {' and '.join(used)}{reason}, and not {listing(others)}. "
        f"To use another, set columns.{setting}."
    )
