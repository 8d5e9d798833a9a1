"""What a stage makes for people: files, and what the terminal and the report say of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Section:
    """All of it is plain text. One with no title holds warnings or advice alone."""

    title: str = ""
    summary: list[str] = field(default_factory=list)  # short lines, for terminal and report
    notes: list[str] = field(default_factory=list)  # how to read the result, for the report
    warnings: list[str] = field(default_factory=list)
    table: dict[str, list[str]] = field(default_factory=dict)  # its top rows, by column heading
    figure: str | None = None  # one of the product's PNG files
    files: list[str] = field(default_factory=list)  # the ones to open first
    methods: str = ""  # sentences for the methods paragraph


@dataclass
class Product:
    """Files are named from the study's folder, with forward slashes."""

    files: dict[str, bytes | memoryview] = field(default_factory=dict)
    sections: list[Section] = field(default_factory=list)

    @classmethod
    def of_texts(cls, texts: Mapping[str, str]) -> Product:
        return cls({name: text.encode() for name, text in texts.items()})

    def __add__(self, other: Product) -> Product:
        added = [section for section in other.sections if section not in self.sections]
        return Product(self.files | other.files, self.sections + added)

    def inside(self, folder: str) -> Product:
        sections = [
            replace(
                section,
                figure=section.figure and f"{folder}/{section.figure}",
                files=[f"{folder}/{name}" for name in section.files],
            )
            for section in self.sections
        ]
        return Product({f"{folder}/{name}": data for name, data in self.files.items()}, sections)
