"""Reading, checking and completing a config, by config/schema.yaml."""

import copy
import glob
import json
import math
import os
import re
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from tailscan.errors import UserError, suggestion
from tailscan.genome.assemblies import BUNDLED_BUILDS, Genome, canonical_build, chromosome_order
from tailscan.locations import WORKFLOW
from tailscan.pipeline.method_specs import resolve_methods
from tailscan.storage.addresses import is_address

CONFIG_VERSION = 1
STUDY_NAME = re.compile(r"\w([\w .+()'-]{0,98}[\w)])?")
_CHECKSUM_KINDS = {32: "md5", 40: "sha1", 64: "sha256"}

Settings = dict[str, Any]


class _StrictLoader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != "tag:yaml.org,2002:merge":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        None, None, f"{key.value} appears twice", key.start_mark
                    )
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"  # a study may be called 2019, 007 or NO
        return super().construct_mapping(node, deep)


@cache
def schema() -> dict[str, Any]:
    text = (WORKFLOW / "config" / "schema.yaml").read_text(encoding="utf-8")
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def load_config(path: Path) -> dict[str, Any]:
    from tailscan.storage.text_input import read_blocks

    try:
        text = b"".join(read_blocks(path, json_expected=True))
        # JSON is YAML, but for the tabs that may indent it.
        config = yaml.load(text.expandtabs(1) if text[:1] == b"{" else text, _StrictLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        raise UserError(
            f"{path}{place}: not valid YAML ({getattr(error, 'problem', error)}). "
            "'tailscan init' writes an example"
        ) from None
    if not isinstance(config, dict):
        raise UserError(f"{path}: expected 'key: value' lines. 'tailscan init' writes an example")
    return config


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if nested else value
    return result


def _as_meant(value: Any, rule: dict[str, Any]) -> Any:
    """Undo YAML's surprises: 1e-4 read as text, an empty section, one item for a list."""
    kind = rule.get("type")
    if kind == "object" and (value is None or isinstance(value, dict)):
        others = rule.get("additionalProperties") or {}
        rules = rule.get("properties", {})
        return {str(k): _as_meant(v, rules.get(k, others)) for k, v in (value or {}).items()}
    if kind == "array":
        items = [] if value is None else value if isinstance(value, list | tuple) else [value]
        return [_as_meant(item, rule.get("items", {})) for item in items]
    if kind in ("number", "integer") and isinstance(value, str | float):
        try:
            number = float(value)
        except ValueError:
            return value
        return (
            str(value)
            if not math.isfinite(number)
            else int(number)
            if number.is_integer()
            else number
        )
    return str(value) if isinstance(value, Path) else value


def normalised(config: dict[str, Any]) -> dict[str, Any]:
    """The config in plain JSON types."""
    return json.loads(json.dumps(_as_meant(config, schema()), default=str))


def _defaults(rule: dict[str, Any]) -> Any:
    if "properties" in rule:
        return {key: _defaults(part) for key, part in rule["properties"].items()}
    return copy.deepcopy(rule.get("default"))


def _explain(error: Any) -> str:
    place = ".".join(map(str, error.absolute_path))
    if error.validator == "additionalProperties":
        known = error.schema["properties"]
        key = next(key for key in error.instance if key not in known)
        sections = schema()["$defs"]["settings"].items()
        homes = [name for name, part in sections if key in part.get("properties", {})]
        homes += ["a study in studies"] * (key in ("sumstats", "checksum"))
        hint = f" It belongs under {homes[0]}." if homes else suggestion(key, known)
        name = f"{place}.{key}" if place else key
        return f"unknown key {name!r}.{hint or ' Known: ' + ', '.join(known)}"
    if error.validator == "const":
        return f"version {error.instance!r} is not one that this tailscan reads. Upgrade tailscan"
    hint = suggestion(error.instance, error.validator_value) if error.validator == "enum" else ""
    return f"{place}: {error.message}.{hint}"


def _checksum(text: str) -> str:
    kind, _, digits = text.strip().lower().rpartition(":")
    expected = _CHECKSUM_KINDS.get(len(digits))
    if not expected or kind not in ("", expected) or not re.fullmatch("[0-9a-f]+", digits):
        raise UserError(f"cannot read the checksum {text!r}; write md5:HEX or sha256:HEX")
    return f"{expected}:{digits}"


def _located(source: str, base: Path) -> str:
    if is_address(source):
        if re.match(r"\w+://[^/]*@", source):
            raise UserError(
                "an address holds a login, which would be written into the manifest. "
                "Put it in ~/.netrc (HTTP), or download the file yourself"
            )
        return source
    if re.match(r"\w+://", source):
        raise UserError(f"{source}: only http, https and ftp addresses can be fetched")
    return os.path.abspath(base / os.path.expanduser(source))


def expand_files(source: str, base: Path) -> list[str]:
    """The files that a pattern stands for, in chromosome order."""
    path = _located(source, base)
    if is_address(path) or os.path.exists(path):
        return [path]
    pattern = glob.escape(path).replace("[*]", "*").replace("{chrom}", "*")
    matches = [m for m in glob.glob(pattern) if not m.endswith((".tbi", ".csi", "-meta.yaml"))]
    return sorted(matches, key=chromosome_order) or [path]


def _complete(study: Settings, base: Path) -> Settings:
    if study["build"] is None:
        raise UserError("the build is never assumed. Give --build, or 'build' in the config")
    build = study["build"] = canonical_build(study["build"])
    if study["genes"] is None and build not in BUNDLED_BUILDS:
        raise UserError(
            f"there are no bundled genes for the build {build!r}."
            f"{suggestion(build, BUNDLED_BUILDS)} Use GRCh37 or GRCh38, or give --genes"
        )
    for region in study["qc"]["exclude"]:
        Genome(build).interval(region)
    study["sumstats"] = [path for text in study["sumstats"] for path in expand_files(text, base)]
    for key in ("genes", "positions"):
        study[key] = study[key] and _located(study[key], base)
    sets = study["enrichment"]
    sets["gene_sets"] = list(dict.fromkeys(_located(text, base) for text in sets["gene_sets"]))
    if sets["min_size"] > sets["max_size"]:
        raise UserError("enrichment.min_size is above enrichment.max_size")
    study["checksum"] = [_checksum(text) for text in study["checksum"]]
    study["genes_checksum"] = study["genes_checksum"] and _checksum(study["genes_checksum"])
    if len(study["checksum"]) not in (0, len(study["sumstats"])):
        raise UserError(f"give one checksum for each of the {len(study['sumstats'])} files")
    for source, _ in chain.from_iterable(input_sources(study).values()):
        if not is_address(source) and re.search(r"\{.+\}", source) and os.path.exists(source):
            raise UserError(f"{source}: Snakemake reads {{ }} in a path as a wildcard. Rename it")
    weights = study["weights"]
    if (weights["scheme"] == "column") != bool(weights["column"]):
        raise UserError("weights.column and 'weights.scheme: column' go together; set both")
    weighted = weights["scheme"] != "equal"
    study["methods"] = resolve_methods(study["methods"], study["calibration"], weighted)
    return study


def resolve(config: dict[str, Any], base: Path) -> tuple[Path, dict[str, Settings]]:
    """The results folder, and each study's settings with every default and path filled in."""
    from jsonschema import Draft202012Validator

    config = normalised(config)
    errors = Draft202012Validator(schema()).iter_errors(config)
    # A misspelt key also shows up as a missing one; the first is the better message.
    for error in sorted(errors, key=lambda error: error.validator != "additionalProperties"):
        raise UserError(_explain(error))
    rule = schema()["properties"]["studies"]["additionalProperties"]
    shared = {key: value for key, value in config.items() if key in rule["properties"]}
    studies: dict[str, Settings] = {}
    for name, own in config.get("studies", {}).items():
        if not STUDY_NAME.fullmatch(name) or name.lower() in map(str.lower, studies):
            raise UserError(
                f"the study name {name!r} names a folder: keep it unique, start and end it with a "
                "letter or digit, and use only those, spaces and . _ + - ( ) '"
            )
        try:
            studies[name] = _complete(
                copy.deepcopy(merged(merged(_defaults(rule), shared), own)), base
            )
        except UserError as error:
            raise UserError(f"study {name}: {error}") from None
    out = config.get("out", schema()["properties"]["out"]["default"])
    return Path(os.path.abspath(base / os.path.expanduser(out))), studies


def input_sources(study: Settings) -> dict[str, list[tuple[str, str | None]]]:
    """For each kind of input, its paths or addresses with their expected checksums."""
    checksums = study["checksum"] or [None] * len(study["sumstats"])
    return {
        "sumstats": list(zip(study["sumstats"], checksums, strict=True)),
        "positions": [(study["positions"], None)] if study["positions"] else [],
        "genes": [(study["genes"], study["genes_checksum"])] if study["genes"] else [],
        "gene_sets": [(source, None) for source in study["enrichment"]["gene_sets"]],
    }


def check_inputs_exist(studies: dict[str, Settings]) -> None:
    for name, study in studies.items():
        for kind, sources in input_sources(study).items():
            for source, _ in sources:
                if not is_address(source) and not os.path.isfile(source):
                    problem = (
                        "is not a regular file" if os.path.exists(source) else "does not exist"
                    )
                    raise UserError(f"{source} {problem}. Correct '{kind}' of the study {name}")
