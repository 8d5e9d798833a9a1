"""Each tool's own header, over two invented rows, and the containers that files come in."""

import gzip
import io
import tarfile

import pyarrow as pa
import pytest
from pyarrow import parquet

from reading import read, table
from tailscan.errors import UserError

# A header and a row, in which {b} is the position, {p} the p-value, {x} its -log10 and {z} its z.
FILES = {
    "MTAG in": ("snpid chr bpos a1 a2 freq z pval n", "rs{b} 1 {b} A G 0.2 {z} {p} 99"),
    "MTAG out": (
        "SNP CHR BP A1 A2 Z N FRQ mtag_beta mtag_se mtag_z mtag_pval",
        "rs{b} 1 {b} A G 9 99 0.2 {z} 1 {z} {p}",
    ),
    "REGENIE --no-split": (
        "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N TEST BETA.Y1 SE.Y1 CHISQ.Y1 LOG10P.Y1 EXTRA",
        "1 {b} rs{b} A G 0.2 99 ADD {z} 1 1 {x} NA",
    ),
    "REGENIE --htp": (
        "Name Chr Pos Ref Alt Trait Cohort Model Effect LCI_Effect UCI_Effect Pval AAF Info",
        "rs{b} 1 {b} A G Y1 c ADD-WGR-LR 1 0 2 {p} 0.2 REGENIE_SE=1;MAC=9;LOG10P={x}",
    ),
    "RVTESTS meta": (
        "CHROM POS REF ALT N_INFORMATIVE AF CALL_RATE HWE_PVALUE U_STAT SQRT_V_STAT ALT_EFFSIZE "
        "PVALUE",
        "1 {b} A G 99 0.2 1 0.5 {z} 1 {z} {p}",
    ),
    "RVTESTS single": (
        "CHROM POS REF ALT N_INFORMATIVE Test Beta SE Pvalue",
        "1 {b} A G 99 1:{b} {z} 1 {p}",
    ),
    "BGENIE": (
        "chr rsid pos a_0 a_1 af info bmi_beta bmi_se bmi_t bmi-log10p",
        "1 rs{b} {b} A G 0.2 1 {z} 1 {z} {x}",
    ),
    "BGENIE, logged": (
        "chr rsid pos a_0 a_1 af info pheno1_beta pheno1_se pheno1_t pheno1_p",
        "1 rs{b} {b} A G 0.2 1 {z} 1 {z} {x}",
    ),
    "SNPTEST": (
        "alternate_ids rsid chromosome position alleleA alleleB info all_maf cohort_1_hwe "
        "frequentist_add_pvalue frequentist_add_beta_1 frequentist_add_se_1 comment",
        "--- rs{b} 01 {b} A G 1 0.2 0.5 {p} {z} 1 NA",
    ),
    "PheWeb": ("#CHROM BEG END MARKER_ID NS MAF PVALUE", "1 {b} {b} 1:{b}_A/G_rs{b} 99 0.2 {p}"),
    "GenomicSEM": (
        "SNP CHR BP MAF A1 A2 lhs op rhs est se_c Z_Estimate Pval_Estimate Q Q_df Q_pval",
        "rs{b} 1 {b} 0.2 A G F1 ~ SNP {z} 1 {z} {p} 1 2 0.6",
    ),
    "MR-MEGA": (
        "MarkerName Chromosome Position EA NEA EAF Nsample Effects chisq_association "
        "ndf_association P-value_association P-value_ancestry_het P-value_residual_het",
        "rs{b} 1 {b} A G 0.2 99 ++ 9 4 {p} 0.5 0.5",
    ),
    "GBMI": (
        "#CHR POS REF ALT rsid all_meta_AF inv_var_meta_beta inv_var_meta_sebeta inv_var_meta_p "
        "inv_var_het_p",
        "1 {b} A G rs{b} 0.2 {z} 1 {p} 0.5",
    ),
    "23andMe": (
        "assay.name scaffold position alleles pvalue effect stderr pass",
        "rs{b} chr1 {b} A/G {p} {z} 1 Y",
    ),
    "COJO": ("Chr SNP bp refA freq b se p n bJ bJ_se pJ", "1 rs{b} {b} A 0.2 {z} 1 {p} 99 0 1 1"),
    "eQTL Catalogue": (
        "molecular_trait_id chromosome position ref alt variant maf pvalue beta se gene_id rsid",
        "ENSG1 1 {b} A G chr1_{b}_A_G 0.2 {p} {z} 1 ENSG1 rs{b}",
    ),
    "tensorQTL": ("phenotype_id variant_id af pval_nominal slope", "G chr1_{b}_A_G 0.2 {p} 1"),
    "CC-GWAS": ("SNP CHR BP A1 A2 OLS_beta OLS_pval Exact_pval", "rs{b} 1 {b} A G 1 {p} 0.5"),
    "LDAK": ("Predictor A1 A2 Z n", "1:{b} A G {z} 99"),
    "GWAS-SSF, survival": (
        "chromosome base_pair_location effect_allele other_allele hazard_ratio standard_error "
        "effect_allele_frequency p_value",
        "1 {b} A G 1.1 0.1 0.2 {p}",
    ),
}
ROWS = [
    {"b": 100, "p": 0.1, "x": 1, "z": 1.644853627},
    {"b": 200, "p": 0.01, "x": 2, "z": 2.575829304},
]
PLAIN = table("CHR POS P", "1 100 0.1", "1 200 0.01").encode()


def is_read_right(result):
    return result.places == [("1", 100), ("1", 200)] and result.scores == pytest.approx([1, 2])


@pytest.mark.parametrize("tool", FILES)
def test_read_with_no_mapping(tool):
    header, row = FILES[tool]
    assert is_read_right(read(table(header, *(row.format(**values) for values in ROWS))))


def test_parquet():
    columns = {"CHR": [1, 1], "POS": [100, 200], "P": [0.1, 0.01], "genes": [["A", "B"], []]}
    parquet.write_table(pa.table(columns), file := io.BytesIO())
    assert is_read_right(read(file.getvalue()))
    with pytest.raises(UserError, match="cut off or damaged"):
        read(file.getvalue()[:-20])


def tarred(mode, **files):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode=mode) as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(f"study/{name}.txt")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


@pytest.mark.parametrize("mode", ["w", "w:gz", "w:bz2"])
def test_a_tar_with_one_data_file(mode):
    assert is_read_right(read(tarred(mode, README=b"About", results=gzip.compress(PLAIN))))
    with pytest.raises(UserError, match=r"men\.txt.*women\.txt"):
        read(tarred(mode, men=PLAIN, women=PLAIN))
