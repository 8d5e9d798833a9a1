"""A config as written: loading it, and checking it against config/schema.yaml."""

import copy
import json
import math
import os
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import yaml

from tailscan.errors import UserError, suggestion
from tailscan.locations import WORKFLOW
from tailscan.storage.yaml_input import FastLoader, check_size, load_yaml

Settings = dict[str, Any]
MAX_STUDIES = 5000
_EXAMPLE = "'tailscan init' writes an example"
_TEXT = "tag:yaml.org,2002:str"


class _StrictLoader(FastLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, value in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != "tag:yaml.org,2002:merge":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        None, None, f"{key.value} appears twice", key.start_mark
                    )
                seen.add(key.value)
                key.tag = _TEXT  # a study may be called 2019, 007 or NO
                _keep_as_written(key.value, value)
        return super().construct_mapping(node, deep)


def _keep_as_written(key: str, node: yaml.Node) -> None:
    """YAML reads 007 as 7 and NO as false, and the windows 100:50 as a number in base 60."""
    parts = []
    if key == "where" and isinstance(node, yaml.MappingNode):
        parts = [value for _, value in node.value]
    elif key == "studies" and isinstance(node, yaml.SequenceNode):
        parts = node.value
    elif key == "windows" and not node.tag.endswith(":null"):
        parts = [node]
    for part in parts:
        if isinstance(part, yaml.ScalarNode):
            part.tag = _TEXT


@cache
def schema() -> dict[str, Any]:
    return yaml.load((WORKFLOW / "config" / "schema.yaml").read_bytes(), FastLoader)


def load_config(path: Path) -> Settings:
    config = load_yaml(path, _StrictLoader, _EXAMPLE)
    if not isinstance(config, dict):
        raise UserError(f"{path}: expected 'key: value' lines. {_EXAMPLE}")
    return config


def merged(base: Settings, changes: Settings) -> Settings:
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
    if kind in ("number", "integer") and type(value) in (str, float, int):
        try:
            number = float(value)
        except (ValueError, OverflowError):
            return str(value)[:100]
        if not math.isfinite(number):
            return str(value)
        return value if isinstance(value, int) else int(number) if number.is_integer() else number
    if kind == "string" and type(value) is int:
        return str(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)  # NumPy's numbers, or a date


def normalised(config: Settings) -> Settings:
    """The config in plain JSON types."""
    check_size(config, "the config")
    try:
        return json.loads(json.dumps(_as_meant(config, schema()), default=_plain))
    except (TypeError, ValueError) as error:
        raise UserError(f"cannot read the config ({error}). {_EXAMPLE}") from None


def defaults(rule: dict[str, Any]) -> Any:
    if "properties" in rule:
        return {key: defaults(part) for key, part in rule["properties"].items()}
    return copy.deepcopy(rule.get("default"))


def section_of(key: str) -> str | None:
    """The section that holds a key, such as qc for min_maf. No key is in two."""
    sections = schema()["$defs"]["settings"].items()
    return next((name for name, part in sections if key in part.get("properties", {})), None)


def _explain(error: Any) -> str:
    place = ".".join(map(str, error.absolute_path))
    if error.validator == "additionalProperties":
        known = error.schema["properties"]
        key = next(key for key in error.instance if key not in known)
        home = "a study in studies" if key in ("sumstats", "checksum") else section_of(key)
        hint = f" It belongs under {home}." if home else suggestion(key[:100], known)
        name = f"{place}.{key}" if place else key
        return f"unknown key {name[:200]!r}.{hint or ' Known: ' + ', '.join(known)}"
    if error.validator == "const":
        return f"version {error.instance!r} is not one that this tailscan reads. Upgrade tailscan"
    if place == "shards":
        return f"shards takes a number from 1 to 100, or chromosome, not {error.instance!r}"
    text = str(error.instance)[:100]
    hint = suggestion(text, error.validator_value) if error.validator == "enum" else ""
    return f"{place}: {error.message[-300:]}.{hint}"


def validated(config: Settings) -> Settings:
    from jsonschema import Draft202012Validator

    config = normalised(config)
    for kind in ("studies", "groups"):
        if isinstance(config.get(kind), dict) and len(config[kind]) > MAX_STUDIES:
            raise UserError(f"more than the limit of {MAX_STUDIES:,} {kind}. Split the config")
    errors = Draft202012Validator(schema()).iter_errors(config)
    # A misspelt key also shows up as a missing one; the first is the better message.
    for error in sorted(islice(errors, 100), key=lambda e: e.validator != "additionalProperties"):
        raise UserError(_explain(error))
    return config
