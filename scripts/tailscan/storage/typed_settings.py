"""Filling a stage's settings class from plain values."""

import dataclasses
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar, get_type_hints

T = TypeVar("T")


@cache
def _field_types(kind: type) -> dict[str, Any]:
    types = get_type_hints(kind)
    return {field.name: types[field.name] for field in dataclasses.fields(kind)}


def from_values(kind: type[T], values: Mapping[str, Any]) -> T:
    """Each field takes the value of its name.

    A field that is itself a settings class takes the mapping of its name or, if there is none,
    picks its own fields from the same values. So this also undoes `dataclasses.asdict`.
    """
    chosen = {}
    for name, field_type in _field_types(kind).items():  # type: ignore[arg-type]
        if isinstance(field_type, type) and dataclasses.is_dataclass(field_type):
            section = values.get(name)
            chosen[name] = from_values(field_type, section if isinstance(section, dict) else values)
        else:
            chosen[name] = values[name]
    return kind(**chosen)
