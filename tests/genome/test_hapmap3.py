import gzip
import re
import subprocess
import sys

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailscan.genome import hapmap3
from tailscan.genome.assemblies import chromosome_lengths
from tailscan.genome.hapmap3_bundle import write_bundle
from tailscan.locations import RESOURCES
from tailscan.storage.files import read_json, write_json

# From dbSNP: APOE's rs7412, TCF7L2's rs7903146 and PTPN22's rs2476601.
PLACES = {
    "GRCh37": [("19", "45412079"), ("10", "114758349"), ("1", "114377568")],
    "GRCh38": [("19", "44908822"), ("10", "112998590"), ("1", "113834946")],
}


@pytest.mark.parametrize("build", PLACES)
def test_well_known_snps_are_placed_and_nothing_else(build):
    ids = ["skipped", "rs7412", "RS7903146", "rs2476601:A:G", None, "rs", "7412", "rs999999999"]
    placed = hapmap3.place(pa.array(ids)[1:], build)
    found = list(zip(placed["chrom"].to_pylist(), placed["pos"].to_pylist(), strict=True))
    assert found == PLACES[build] + [(None, None)] * 4


@given(st.lists(st.none() | st.from_regex(r"(rs|RS|r|)[0-9]{0,11}[:_xé]?[AC]?", fullmatch=True)))
def test_rs_numbers_agree_with_a_regular_expression(ids):
    matches = [re.match(r"rs(\d{1,9})($|[:_])", (text or "").lower()) for text in ids]
    expected = [int(match[1]) if match else 0 for match in matches]
    assert hapmap3.rs_numbers(pa.array(ids, pa.string())).tolist() == expected


def test_the_bundle_is_small_and_within_the_chromosomes():
    assert (RESOURCES / hapmap3.FILE_NAME).stat().st_size < 8e6
    for chrom in hapmap3.AUTOSOMES:
        for build, positions in hapmap3.snps_on(chrom).positions.items():
            assert positions.min() >= 0
            assert 0.98 < positions.max() / chromosome_lengths(build)[chrom] <= 1


def test_a_rebuild_round_trips_and_keeps_other_provenance(tmp_path, monkeypatch):
    rows = {"GRCh37": "rs5\t2\t900\nrs7\t2\t100\n", "GRCh38": "rs5\t2\t40\nrs9\t3\t77\n"}
    for build, text in rows.items():
        (tmp_path / f"{build}.gz").write_bytes(gzip.compress(f"rsid\t#CHROM\tPOS\n{text}".encode()))
    write_json(tmp_path / "provenance.json", {"genes": 1})
    write_bundle({build: tmp_path / f"{build}.gz" for build in rows}, tmp_path)
    assert list(read_json(tmp_path / "provenance.json")) == ["genes", hapmap3.FILE_NAME]
    monkeypatch.setattr(hapmap3, "RESOURCES", tmp_path)
    numbers, positions = hapmap3.snps_on("2")
    assert [list(numbers), *map(list, positions.values())] == [[7, 5], [100, 900], [0, 40]]
    assert [list(known) for known in hapmap3.snps_on("3").positions.values()] == [[0], [77]]


def test_placing_does_not_import_pandas():
    code = (
        "import io, sys; from pyarrow import csv; from tailscan.genome.hapmap3 import place;"
        "place(csv.read_csv(io.BytesIO(b'id\\nrs7412\\nrs1:A\\nx'))['id'], 'GRCh37');"
        "sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
