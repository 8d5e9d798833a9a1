"""Files whose columns can be read, but that mean something else than they seem to."""

import math
import random
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from reading import read, table
from tailscan.errors import UserError

CASES = Path(__file__).with_name("cases")
Z_45 = float(-mp.log10(2 * mp.ncdf(-45)))
FLOOR = -math.log10(5e-324)
Z = stats.norm.isf((np.arange(200) + 0.5) / 400)
P = 2 * stats.norm.sf(Z)
DECOY = np.random.default_rng(1).permutation(Z)


def case(name, **options):
    return read([CASES / name], **options)


def study(header, row, *last):
    """200 ordinary rows, made by row(z, p, a z of another analysis), and then those given."""
    rows = [*map(row, Z, P, DECOY), *last]
    return table(f"CHR POS {header}", *(f"1 {n} {text}" for n, text in enumerate(rows, 1)))


def warnings(result):
    return " ".join(result.report["warnings"])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("zero_p_mtag.tsv", Z_45),
        ("zero_p_factor_model.tsv", Z_45),
        ("zero_p_meta_analysis.tsv", Z_45),
        ("zero_p_as_lp_999.vcf", Z_45),
        ("capped_p_htp.regenie", 441.478),
    ],
)
def test_a_zero_is_recovered_from_its_own_statistic(name, expected):
    result = case(name)
    assert max(result.scores) == pytest.approx(expected, rel=1e-9) and len(result.scores) == 60
    assert result.report["p_adjusted"] == {"recovered": 1, "floored": 0, "bounded": 0}


@pytest.mark.parametrize(
    ("header", "row", "last", "columns"),
    [
        ("P Z wald", lambda z, p, d: f"{p:.3g} {d:.3f} {z:.2f}", "0 3 -45", ["wald"]),
        ("P CHISQ X2", lambda z, p, d: f"{p:.3g} {d * d:.3f} {z * z:.3f}", "0 3 2025", ["X2"]),
        (
            "P BETA SE gamma spread",
            lambda z, p, d: f"{p:.2g} {d:.3f} 1 {z * d / 50:.5f} {d / 50:.5f}",
            "0 9 1 0.9 0.02",
            ["gamma", "spread"],
        ),
        # A saddlepoint correction weakens the p-values below 0.05, and leaves the others.
        (
            "P Z",
            lambda z, p, d: f"{min(3 * p, 0.05) if p < 0.05 else p:.4g} {z:.4f}",
            "0 45",
            ["Z"],
        ),
    ],
)
def test_the_statistic_is_found_by_its_values(header, row, last, columns):
    result = read(study(header, row, last))
    assert max(result.scores) == pytest.approx(Z_45)
    assert result.report["p_recovered_from"] == [columns]


@pytest.mark.parametrize("scale", [None, 1.3])
def test_a_zero_is_floored_where_no_statistic_reproduces_p(scale):
    text = study("P Z", lambda z, p, d: f"{p:.4g} {z * scale if scale else d:.3f}", "0 45")
    result = read(text)
    assert max(result.scores) == pytest.approx(FLOOR)
    assert result.report["p_adjusted"]["floored"] == 1 and "floored_p" in warnings(result)


@pytest.mark.parametrize("cap", ["2.22507e-307", "2.225074e-308", "4.9e-324", "1e-200", "1e-300"])
def test_a_tools_cap_is_recovered_or_flagged(cap):
    with_z = read(study("P Z", lambda z, p, d: f"{p:.4g} {z:.3f}", f"{cap} 45"))
    assert max(with_z.scores) == pytest.approx(Z_45)
    alone = read(study("P", lambda z, p, d: f"{p:.4g}", cap))
    assert alone.report["p_adjusted"]["bounded"] == 1


def test_a_zero_with_no_standard_error_is_a_failed_fit():
    result = case("zero_p_zero_se.txt")
    assert result.report["dropped"] == {"failed_fit": 1} and max(result.scores) < 3


@pytest.mark.parametrize("name", ["flag_low_confidence.tsv", "flag_not_converged.fastGWA"])
def test_flagged_rows_are_dropped_unless_kept(name):
    result, kept = case(name), case(name, keep_flagged=True)
    assert result.report["dropped"] == {"flagged_by_source": 1} and max(result.scores) < 3
    assert len(kept.scores) == 60 and max(kept.scores) > 7 and "keep_flagged" in warnings(kept)


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("ERRCODE", ".", "UNFINISHED"),
        ("EXTRA", "NA", "TEST_FAIL"),
        ("Is.SPA.converge", "1", "0"),
        ("FILTER", "PASS", "LowQual"),
        ("pass", "Y", "N"),
        ("FLAG", "OK", "FAIL"),
        ("qc_fail", "FALSE", "TRUE"),
        ("comment", "NA", "model_not_fit:failed_to_converge"),
    ],
)
def test_each_kind_of_flag(column, good, bad):
    result = read(study(f"P {column}", lambda z, p, d: f"{p} {good}", f"1e-30 {bad}"))
    assert result.report["dropped"] == {"flagged_by_source": 1} and max(result.scores) < 3


def test_a_flag_that_may_be_the_wrong_way_round_stops_a_run():
    text = study("P convergence", lambda z, p, d: f"{p} 0", "1e-30 1")
    assert "its 0 may mean success" in read(text).reasons_to_stop[0]
    result = read(text, keep_flagged=True, where={"convergence": "0"})
    assert not result.reasons_to_stop and max(result.scores) < 3


@pytest.mark.parametrize(("population", "kept"), [("EUR", [1, 3]), ("AFR", [1, 2])])
def test_flags_follow_the_p_columns_population(population, kept):
    header = "chr pos ref alt neglog10_pval_EUR neglog10_pval_AFR low_confidence_EUR"
    rows = ["1 1 A G 1 1 false false", "1 2 A G 1 1 true false", "1 3 A G 1 1 false true"]
    columns = {"neglog10p": f"neglog10_pval_{population}"}
    result = read(table(f"{header} low_confidence_AFR", *rows), columns=columns)
    assert [pos for _, pos in result.places] == kept


@pytest.mark.parametrize("other", ["pC", "P_adj", "P_GC", "pval_conditional", "FDR", "p.value_c"])
def test_another_p_column_is_named(other):
    assert f"Used P, and not {other}." in warnings(read(study(f"P {other}", "{1} {1}".format)))


def test_p_values_of_other_questions_are_not_named():
    assert not warnings(read(study("P P_HWE HetPVal", "{1} {1} {1}".format)))


def test_several_phenotypes_side_by_side():
    with pytest.raises(UserError, match=r"LOG10P\.Y1, LOG10P\.Y2"):
        case("two_phenotypes.regenie")
    with pytest.raises(UserError, match="column of logarithms"):
        case("two_phenotypes.regenie", columns={"p": "LOG10P.Y1"})
    report = case("two_phenotypes.regenie", columns={"neglog10p": "LOG10P.Y2"}).report
    assert report["rows_kept"] == 60 and report["columns"]["beta"] == "BETA.Y2"


@pytest.mark.parametrize(
    ("name", "column", "values"),
    [
        ("two_traits.tsv", "trait", ["height", "weight"]),
        ("two_genes_eqtl.tsv", "molecular_trait_id", ["ENSG00000000001", "ENSG00000000002"]),
    ],
)
def test_strata_stop_a_run_until_one_is_chosen(name, column, values):
    (reason,) = case(name).reasons_to_stop
    assert f"column {column} " in reason and ", ".join(values) in reason
    rows = [line for line in (CASES / name).read_text().splitlines()[1:] if values[1] in line]
    chosen = case(name, where={column: values[1]})
    assert not chosen.reasons_to_stop and len(chosen.scores) == len(rows)
    assert list(chosen.report["dropped"]) == ["not_selected"]


@given(st.integers(2, 5), st.sampled_from(["arm{}", "{}"]), st.booleans(), st.integers(0, 99))
def test_strata_are_found_under_any_name_and_in_any_order(count, label, alleles, seed):
    rng = random.Random(seed)
    rows = [
        f"1 {pos} {rng.random():.4f} {label.format(n)} {rng.random():.2f}" + " A G" * alleles
        for pos in range(1, 60)
        for n in range(count)
    ]
    result = read(table("CHR POS P kohorte x" + " A1 A2" * alleles, *rng.sample(rows, len(rows))))
    assert "the column kohorte tells" in result.reasons_to_stop[0]


def test_multiallelic_sites_are_no_strata():
    rows = [f"1 {n // 2 + 1} {p} A {'GT'[n % 2]} {'+-'[n % 2]}" for n, p in enumerate(P)]
    result = read(table("CHR POS P REF ALT sign", *rows))
    assert not result.reasons_to_stop and len(result.scores) == 200


def test_a_value_that_selects_nothing_lists_the_values():
    (reason,) = case("two_traits.tsv", where={"trait": "Height"}).reasons_to_stop
    assert "height, weight" in reason


def test_the_only_test_is_kept_and_another_can_be_chosen():
    result = case("recessive_only.regenie")
    assert len(result.scores) == 60 and "only test, REC" in warnings(result)
    text = table("CHR POS TEST P", "1 5 ADD 0.1", "1 5 DOM 0.01")
    assert (read(text).scores, read(text, test="dom").scores) == ([1], [2])


@pytest.mark.parametrize(
    "text",
    [
        table("CHROM GENPOS ID ALLELE0 ALLELE1 TEST LOG10P", "1 5 G1.M1.0.01 ref M1.0.01 ADD 2"),
        table("Region Group max_MAF Pvalue Pvalue_Burden", "G1 lof 0.01 0.1 0.1"),
        table("GENE CHR START STOP NSNPS NPARAM N ZSTAT P", "1 1 5 9 3 1 99 0 0.5"),
    ],
)
def test_gene_level_results_are_called_so(text):
    with pytest.raises(UserError, match="gene-level tests of masks or genes, not variants"):
        read(text)
