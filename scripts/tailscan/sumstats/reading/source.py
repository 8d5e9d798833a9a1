"""One summary-statistics file: how to read it, decided from its first lines."""

import re
from pathlib import Path

import pyarrow as pa

from tailscan.errors import UserError
from tailscan.genome.assemblies import Genome
from tailscan.sumstats.cleaning.p_values import Columns, evidence_sources
from tailscan.sumstats.cleaning.positions import POSITION_IN_ID, PositionLookup, parts_of_id
from tailscan.sumstats.reading import vcf
from tailscan.sumstats.reading.cells import MISSING, Block, cut, first_block
from tailscan.sumstats.reading.header import find_header
from tailscan.sumstats.reading.layouts import assign_roles, listing, named_column, recognise
from tailscan.sumstats.reading.metadata import build_in_preamble, read_metadata
from tailscan.sumstats.settings import QcSettings

ALLELES = ("effect_allele", "other_allele")


class Source:
    def __init__(self, path: Path, options: QcSettings, lookup: PositionLookup | None) -> None:
        self.path = path
        named = [name for name in options.columns.values() if name]
        self.header = find_header(path, first_block(path), named)
        names = self.header.names
        self._vcf_sample = None
        if recognise(names)["name"] == "GWAS-VCF":
            self._vcf_sample = vcf.sample_column(path, names, options.columns.get("sample"))
            # The study's own name must not be taken for a role.
            declared = re.findall(r"##FORMAT=<ID=(\w+)", "\n".join(self.header.preamble))
            used = (row[vcf.FORMAT_COLUMN] for row in self.header.sample if len(row) == len(names))
            keys = dict.fromkeys([*declared, *":".join(used).split(":")])
            fields = [key for key in keys if key in (*vcf.FIELDS, *named, options.weight_column)]
            studies = len(names) - vcf.FORMAT_COLUMN - 1
            names = [*names[: vcf.FORMAT_COLUMN + 1], *[""] * studies, *fields]
        self.layout = assign_roles(path, names, self.header.sample, options.build, options.columns)
        self.metadata = read_metadata(path)
        self.stated_build = self.metadata.build or build_in_preamble(self.header.preamble)
        self._check_roles(options)
        self._lookup = self._choose_positions(Genome(options.build), lookup)
        self.decimal_comma = any(
            re.fullmatch(r"-?(0,\d+|\d,\d+[eE].*|\d+,(\d{1,2}|\d{4,}))", cell)
            for role, index in self.layout.roles.items()
            if role not in ("id", *ALLELES)
            for cell in self._sampled(index)
        )
        optional = {"eaf", "info", "n"} - set(options.needed_roles)
        self._wanted = {
            role: index
            for role, index in self.layout.roles.items()
            if role not in optional or not self.layout.has(*ALLELES)
        }

    def _sampled(self, index: int) -> list[str]:
        rows = self.header.sample
        return [row[index] for row in rows if index < len(row) and row[index] not in MISSING]

    def _check_roles(self, options: QcSettings) -> None:
        layout = self.layout
        columns = f"The columns: {listing(self.header.names)}"
        if not evidence_sources(layout):
            raise UserError(
                f"{self.path}, line {self.header.first_data_line - 1}: found no p-value, -log10 p, "
                f"z, chi-squared, or beta and SE. Name one, such as --column p=NAME. {columns}"
            )
        for role, setting in options.needed_roles.items():
            if not layout.has(role):
                raise UserError(
                    f"{self.path}: {setting} needs a column for {role!r}, and none was recognised. "
                    f"Name it with --column {role}=NAME, or drop the setting. {columns}"
                )
        if options.weight_column:
            layout.roles["weight"] = named_column(
                self.path, layout.names, options.weight_column, "weights.column"
            )

    def _choose_positions(
        self, genome: Genome, lookup: PositionLookup | None
    ) -> PositionLookup | None:
        """The lookup to use, if any; sets `position_from` to say where positions come from."""
        layout = self.layout

        def holds_positions(index: int) -> bool:
            matches = [re.match(POSITION_IN_ID, cell) for cell in self._sampled(index)]
            return 2 * sum(bool(m and genome.chromosome(m["chrom"])) for m in matches) > len(
                matches
            )

        self.position_from = "columns"
        pos_is_id = layout.has("pos") and holds_positions(layout.roles["pos"])
        if layout.has("chrom", "pos") and not pos_is_id and lookup is None:
            return None
        if lookup and layout.has("id"):
            self.position_from = "positions file"
            layout.roles.pop("chrom", None)
            layout.roles.pop("pos", None)
            return lookup
        known = [layout.roles[role] for role in ("pos", "id") if layout.has(role)]
        index = next(filter(holds_positions, [*known, *range(len(self.header.names))]), None)
        if index is not None and lookup is None:
            self.position_from = "variant IDs"
            layout.roles["chrom"] = layout.roles["pos"] = index
            return None
        if not self.header.sample:
            raise UserError(f"{self.path}: the file has a header but no variants")
        advice = "Name them with --column chrom=NAME --column pos=NAME"
        if layout.has("id"):
            advice = (
                "To place its rsIDs, give a .bim, .pvar or table of the same build with "
                "--positions FILE ('positions' in the config)"
            )
        elif lookup:
            advice = "To use the positions file, name the ID column with --column id=NAME"
        raise UserError(
            f"{self.path}: found no chromosome and position columns. {advice}. "
            f"The columns: {listing(self.header.names)}"
        )

    @property
    def columns(self) -> dict[str, str]:
        return {role: self.layout.names[index] for role, index in self.layout.roles.items()}

    def read(self, block: Block) -> tuple[Columns, list[str]]:
        """A block's text columns by role, with chrom and pos filled in, and its malformed lines."""
        width = len(self.header.names)
        indices = {index for index in self._wanted.values() if index < width}
        if self._vcf_sample:
            indices |= {vcf.FORMAT_COLUMN, self._vcf_sample}
        cells = cut(self.path, block, self.header, sorted(indices))
        found: dict[int, pa.Array] = cells.columns
        if self._vcf_sample:
            keys = {self.layout.names[i]: i for i in self._wanted.values() if i >= width}
            fields = vcf.unpack(found[vcf.FORMAT_COLUMN], found[self._vcf_sample], list(keys))
            found |= {keys[key]: column for key, column in fields.items()}
        columns = {role: found[index] for role, index in self._wanted.items()}
        if self._lookup:
            columns |= self._lookup.place(columns["id"])
        elif self.position_from == "variant IDs":
            parts = parts_of_id(columns["pos"])
            columns |= {role: parts[role] for role in ("chrom", "pos")}
            if not self.layout.has(*ALLELES):
                columns |= {f"id_{role}": parts[role] for role in ALLELES}
        return columns, cells.malformed
