"""What a file says about itself: its ## lines, and the -meta.yaml of GWAS-SSF."""

import re
from dataclasses import dataclass
from pathlib import Path

import yaml

from tailscan.errors import UserError
from tailscan.genome.assemblies import build_named_in, builds_named_in
from tailscan.locations import metadata_beside
from tailscan.storage.files import file_digest
from tailscan.storage.yaml_input import load_yaml

_BUILD_LINE = re.compile(
    r"#+ *(contig|reference|genome[_ ]?(reference|build|assembly)|assembly|build)\b", re.I
)
_ABOUT_POSITIONS = re.compile(r"\b(build|assembly|position|coordinate)s?\b", re.I)
_ABOUT_ANOTHER_THING = re.compile(r"^##\w+=|lift|convert|original|panel|imput", re.I)


@dataclass(frozen=True)
class Metadata:
    build: str | None = None
    zero_based: bool = False
    note: str | None = None


def build_in_preamble(lines: list[str]) -> str | None:
    """From a line made for it, or else from prose that speaks of positions on one build only."""
    declared = filter(None, (build_named_in(line) for line in lines if _BUILD_LINE.match(line)))
    prose = (x for x in lines if _ABOUT_POSITIONS.search(x) and not _ABOUT_ANOTHER_THING.search(x))
    mentioned = builds_named_in(" ".join(prose))
    return next(declared, mentioned[0] if len(mentioned) == 1 else None)


def read_metadata(data: Path) -> Metadata:
    """Read the -meta.yaml beside a file, if there is one, and hold the file to its checksum."""
    path = metadata_beside(data)
    if path is None:
        return Metadata()
    fields = load_yaml(path, yaml.BaseLoader, "Download it again")
    if not isinstance(fields, dict):
        raise UserError(f"{path}: expected 'key: value' lines. Download it again")
    fields = {
        re.sub("[^a-z0-9]", "", str(key).lower()): str(value) for key, value in fields.items()
    }
    note = None
    if re.fullmatch(r"[0-9a-fA-F]{32}", expected := fields.get("datafilemd5sum", "")):
        described = Path(fields.get("datafilename", path.name.removesuffix("-meta.yaml")))
        if described.suffix != data.suffix:
            note = f"The checksum in {path.name} is for {described.name}, so it was not checked."
        elif (found := file_digest(data, "md5")) != expected.lower():
            raise UserError(
                f"{data}: its MD5 is {found}, but {path.name} says {expected}. Download it again; "
                "if you changed it on purpose, remove data_file_md5sum from that file"
            )
    assembly = fields.get("genomeassembly", "")
    return Metadata(
        build_named_in(f"{assembly} b{assembly}"),  # some write a bare 37
        fields.get("coordinatesystem", "").startswith("0"),
        note,
    )
