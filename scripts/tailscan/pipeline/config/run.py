"""A whole config, resolved: every study and group, with each default and path filled in."""

import copy
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from tailscan.enrichment.settings import BUNDLED_SETS
from tailscan.errors import UserError
from tailscan.pipeline.config.groups import complete_group
from tailscan.pipeline.config.schema import Settings, defaults, merged, schema, validated
from tailscan.pipeline.config.studies import HAPMAP3, absolute, complete_study, lacks_genes
from tailscan.storage.addresses import is_address

CONFIG_VERSION = 1
STUDY_NAME = re.compile(r"\w([\w .+()'-]{0,98}[\w)])?")


@dataclass(frozen=True)
class Run:
    out: Path
    studies: dict[str, Settings]
    groups: dict[str, Settings]
    shards: int | str

    @property
    def names(self) -> list[str]:
        """One for each folder of results."""
        return [*self.studies, *self.groups]

    def config_of(self, name: str) -> Settings:
        """A config that repeats one study, or one group with its studies."""
        group = self.groups.get(name)
        studies = {
            member: self.studies[member] for member in (group["studies"] if group else [name])
        }
        config = {"version": CONFIG_VERSION, "studies": studies}
        return config | ({"groups": {name: group}} if group else {})

    def values(self, name: str) -> Settings:
        """What the stages' settings classes pick their fields from.

        It holds the study's keys, the keys of its sections, and a few that follow from them.
        A group stands as its first study would, with its own settings and no variant files.
        """
        group = self.groups.get(name)
        study = self.studies[group["studies"][0] if group else name]
        if group:
            study = study | {key: group[key] for key in study.keys() & group.keys() - {"weights"}}
            study |= {"sumstats": [], "checksum": [], "positions": None, "genes": None}
            study |= {"windows": None, "variant_sets": [], "variant_sets_as_genes": False}
        sections = (study[key] for key in ("qc", "regions", "figures", "enrichment"))
        return {
            **{key: value for section in sections for key, value in section.items()},
            **study,
            "study": name,
            "group": group,
            "weight_column": study["weights"]["column"],
            "keep_maf": study["weights"]["scheme"] == "maf",
            "place_by_hapmap3": study["positions"] == HAPMAP3,
            "bundled_sets": [s for s in study["enrichment"]["gene_sets"] if s in BUNDLED_SETS],
            "windows_as_regions": study["windows"] if lacks_genes(study) else None,
            "config": self.config_of(name),
        }


def default_name(source: str) -> str:
    name = Path(unquote(source.partition("?")[0]) if is_address(source) else source).name
    endings = r"(\.(gz|bgz|zip|zst|bz2|xz|txt|tsv|csv|tbl|vcf|parquet|tar|tgz))+$"
    name = re.sub(endings, "", name, flags=re.I)
    return re.sub(r"[^\w.+-]+", "_", name.replace("{chrom}", ""))[:90].strip("._+-") or "study"


def _filled(kind: str, config: Settings) -> Iterator[tuple[str, Settings]]:
    """Each study or group, on top of the config's shared settings and the defaults."""
    rule = schema()["properties"][kind]["additionalProperties"]
    own_only = ("studies", "weights") if kind == "groups" else ()
    shared = {k: v for k, v in config.items() if k in rule["properties"] and k not in own_only}
    shared = merged(defaults(rule), shared)
    for name, own in config.get(kind, {}).items():
        yield name, copy.deepcopy(merged(shared, own))


def resolve(config: Settings, base: Path) -> Run:
    """Relative paths start from `base`."""
    config, taken = validated(config), set()

    @contextmanager
    def naming(kind: str, name: str) -> Iterator[None]:
        if not STUDY_NAME.fullmatch(name) or name.lower() in taken or len(name.encode()) > 255:
            raise UserError(
                f"the {kind} name {name[:120]!r} names a folder: keep it unique, start and end it "
                "with a letter or digit, and use only those, spaces and . _ + - ( ) '"
            )
        taken.add(name.lower())
        try:
            yield
        except UserError as error:
            raise UserError(f"{kind} {name}: {error}") from None

    studies, groups = {}, {}
    for name, study in _filled("studies", config):
        with naming("study", name):
            studies[name] = complete_study(study, base)
    for name, group in _filled("groups", config):
        with naming("group", name):
            groups[name] = complete_group(group, "methods" in config["groups"][name], studies, base)
    out, shards = (
        config.get(key, schema()["properties"][key]["default"]) for key in ("out", "shards")
    )
    return Run(
        Path(absolute(out, base)),
        studies,
        groups,
        shards if isinstance(shards, str) else int(shards),
    )
