"""Completing one group's settings, and checking that its studies can be combined."""

from collections import Counter
from pathlib import Path
from typing import Any

from tailscan.errors import UserError, suggestion
from tailscan.pipeline.config.method_specs import resolve_methods
from tailscan.pipeline.config.schema import Settings
from tailscan.pipeline.config.studies import complete_enrichment, lacks_genes
from tailscan.stats.methods import method_of


def _must_agree(what: str, values: dict[str, Any]) -> None:
    (first, expected), *others = values.items()
    for name, value in others:
        if value != expected:
            raise UserError(
                f"its studies disagree on {what}: {first} has {expected}, and {name} has {value}. "
                "Their regions would not be the same; give them one value"
            )


def _check_regions(members: dict[str, Settings]) -> None:
    sources = {
        name: "a gene file" if s["genes"] else "no genes" if lacks_genes(s) else "the bundled genes"
        for name, s in members.items()
    }
    _must_agree("the source of genes", sources)
    if all(map(lacks_genes, members.values())):  # windows join by their coordinates
        _must_agree("the build", {name: s["build"] for name, s in members.items()})
    for key, what in (
        ("upstream", "the gene window, regions.upstream"),
        ("downstream", "the gene window, regions.downstream"),
        ("genes_only", "regions.genes_only"),
    ):
        _must_agree(what, {name: s["regions"][key] for name, s in members.items()})
    types = {name: sorted(set(s["regions"]["gene_types"])) for name, s in members.items()}
    _must_agree("regions.gene_types", types)
    if windows := {name: s["windows"] for name, s in members.items() if s["windows"]}:
        _must_agree("windows", windows)


def _methods(group: Settings, members: dict[str, Settings], given: bool) -> list[dict[str, Any]]:
    """Those that the group names, or else those that all its studies ran."""
    first = next(iter(members.values()))
    specs = group["methods"]
    if not given:
        specs = [m for m in first["methods"] if all(m in s["methods"] for s in members.values())]
    if not specs:
        raise UserError("its studies have no method in common. Give them one")
    specs = resolve_methods(specs, group["calibration"], len(set(group["weights"])) > 1)
    for spec in specs:
        for name, study in members.items():
            if spec not in study["methods"]:
                raise UserError(f"{spec['label']} is not among the methods of {name}. Add it there")
    fragile = [spec["label"] for spec in specs if method_of(spec).anticonservative]
    if fragile and not group["independent"]:
        raise UserError(
            f"{', '.join(fragile)} would need independent studies. If no sample is in two of "
            "them, say 'independent: true'; otherwise list other 'methods' in the group"
        )
    return specs


def complete_group(
    group: Settings, names_methods: bool, studies: dict[str, Settings], base: Path
) -> Settings:
    for name, uses in Counter[str](group["studies"]).items():
        if name not in studies:
            raise UserError(f"there is no study {name!r}.{suggestion(name, studies)}")
        if uses > 1:
            raise UserError(f"{name} is listed twice. Remove one")
    count = len(group["studies"])
    if len(group["weights"]) not in (0, count):
        raise UserError(f"give one weight for each of the {count} studies")
    if group["at_least"] > count:
        raise UserError(f"at_least is above its {count} studies. Lower it")
    members = {name: studies[name] for name in group["studies"]}
    _check_regions(members)
    complete_enrichment(group["enrichment"], base)
    return group | {"methods": _methods(group, members, names_methods)}
