import numpy as np
import pytest
from invented_results import invented_genes, results_of

from tailscan.enrichment import property_tables
from tailscan.enrichment.compared_genes import ComparedGenes
from tailscan.enrichment.property_transforms import transform
from tailscan.errors import UserError

GENES = ComparedGenes(results_of(invented_genes(10)), False)
CLEAN = "gene\ta\tb\nG1\t1.5\t2\nG2\tNA\t0.25\nG3\t7\t1e2\n"
FORMS = {
    "clean": CLEAN,
    "csv": CLEAN.replace("\t", ",").replace("\n", "\r\n"),
    "decimal commas": CLEAN.replace("\t", ";").replace(".", ","),
    "padded": CLEAN.replace("\t", "   "),
    "title": "Table 1\t\t\n\t\t\n" + CLEAN + "\t\t\n",
    "remarks": "# made by a tool\n" + CLEAN,
    "hash header": "#" + CLEAN,
    "trailing tabs": CLEAN.replace("\n", "\t\n"),
    "other order": "gene\ta\tb\nid3\t7\t100\nnone\t1\t1\ng2\t\t.25\nG1\t1.5\t2\n",
    "R table": '"a" "b"\n"G1" 1.5 2\n"G2" NA 0.25\n"G3" 7 100\n',
    "R csv": '"","gene","a","b"\n"1","G1",1.5,2\n"2","G2",NA,0.25\n"3","G3",7,100\n',
    "pandas": ",a,b\nG1,1.5,2\nG2,,0.25\nG3,7,100\n",
    "gct": "#1.2\n3\t2\nName\tDescription\ta\tb\nG1\t1\t1.5\t2\nG2\t5\t\t.25\nG3\t2\t7\t100\n",
    "gct 1.3": "#1.3\n3\t2\t0\t1\nid\ta\tb\nage\t4\t5\nG1\t1.5\t2\nG2\t\t.25\nG3\t7\t100\n",
    "genes last": "a,b,gene\n1.5,2,G1\n,.25,G2\n7,100,G3\n",
    "labels": "gene,Entrez ID,start,a,b\nG1,5,9,1.5,2\nG2,8,1,,.25\nG3,2,4,7,100\n",
}


def read(folder, text):
    (folder / "table").write_bytes(text.encode())
    return property_tables.read_property_table(folder / "table", GENES)


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text):
    table = read(tmp_path, text)
    assert (table.names, list(table.places)) == (["a", "b"], [1, 2, 3])
    np.testing.assert_array_equal(table.values, [[1.5, np.nan, 7], [2, 0.25, 100]])


def test_columns_that_are_not_numbers_are_named_with_their_first_fault(tmp_path):
    table = read(tmp_path, "gene\tok\ttext\tbig\tok\nG1\t1\t2\t1,234\t3\nG2\t2\t<0.1\tinf\t4\n")
    assert table.names == ["ok (column 2)", "ok (column 5)"]
    assert table.columns_left_out == {
        "text": "not numeric: line 3 has '<0.1'",
        "big": "not numeric: line 2 has '1,234'",
    }


@pytest.mark.parametrize("step", [1, -1])
def test_repeated_genes_are_named_and_used_only_if_they_agree(tmp_path, step):
    rows = ["G1\t1\n", "G1\t2\n", "G2\t3\n", "G2\t3\n", "G3\t4\n", "G4\t5\n", "id4\t6\n"]
    table = read(tmp_path, "gene\ta\n" + "".join(rows[::step]))
    assert (list(table.places), table.values.tolist()) == ([2, 3], [[3, 4]])
    assert table.repeated_genes == ["G1", "G2", "G4", "id4"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a table"),
        ("G1\nG2\nG3\n", "not a table"),
        (CLEAN.partition("\n")[2], "the first row, of G1, holds data"),
        (CLEAN + "G4\t1\n", "line 5: 2 fields, but the header has 3"),
        (FORMS["gct"].replace("3\t2\n", "4\t2\n", 1), "promises 4 rows, but there are 3"),
        ("gene" + "\tx" * 10_000 + "\nG1" + "\t1" * 10_000, "past the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_tables_are_refused(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("kind", "values", "chosen", "expected"),
    [
        ("auto", [0, 3, 900], "tpm", [0, 2, np.log2(51)]),
        ("auto", [0, 63, 1023], "log2", [0, 6, 10]),
        ("auto", [0, 3, 15], "none", [0, 3, 15]),
        ("auto", [-1, 3, 900], "none", [-1, 3, 900]),
        ("tpm", [0, 3, 15], "tpm", [0, 2, 4]),
        ("rank", [5, -2, 900], "rank", [0, -0.967422, 0.967422]),
    ],
)
def test_transforms(tmp_path, kind, values, chosen, expected):
    table = read(tmp_path, "gene,a\n" + "".join(f"G{n},{v}\n" for n, v in enumerate(values)))
    assert transform(tmp_path, table, kind) == chosen
    assert table.values[0] == pytest.approx(expected, abs=1e-6)


def test_logarithms_of_negative_values_are_refused(tmp_path):
    with pytest.raises(UserError, match="'a' has negative values"):
        transform(tmp_path, read(tmp_path, "gene,a\nG1,-3\nG2,1\n"), "log2")
