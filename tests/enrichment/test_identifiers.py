import pytest

from tailscan.enrichment.identifiers import GeneIndex, describe_tally

GENES = {
    "TP53": ("7157", "ENSG00000141510"),
    "SEPTIN2": ("4735", "ENSG00000168385"),
    "MARCHF1": ("55016", "ENSG00000145416"),
    "MARCHF5": ("54708", "ENSG00000198060"),
    "NSD3": ("54904", "ENSG00000147548"),
}
SYMBOLS = list(GENES)
ENTREZ, ENSEMBL = zip(*GENES.values(), strict=True)
GENE_FILES = {
    "refseq": (ENTREZ, SYMBOLS),
    "symbols": (SYMBOLS, SYMBOLS),
    "ensembl": (ENSEMBL, ENSEMBL),
    "versions": ([f"{name}.5_2" for name in ENSEMBL], SYMBOLS),
    "old symbols": (["TP53", "SEPT2", "MARCH1", "MARCH5", "WHSC1L1"],) * 2,
    "own numbers": (["1", "2", "3", "7157", "5"], SYMBOLS),
}


@pytest.mark.parametrize("names", GENE_FILES.values(), ids=GENE_FILES)
def test_every_kind_of_name_finds_its_gene_in_every_kind_of_gene_file(names):
    index = GeneIndex(*names)
    spellings = [
        ["tp53 ", "7157", "7157.0", "ENSG00000141510.17"],
        ["SEPT2", "2-Sep", "02-Sep-2021", "Sep-02", "2024-09-02 00:00:00"],
        ["MARCH1", "55016"],
        ["5-Mar", "05. Mrz"],
        ["WHSC1L1", "NSD3"],
    ]
    for gene, listed in enumerate(spellings):
        assert {name: list(index.find(name).genes) for name in listed} == {
            name: [gene] for name in listed
        }


def test_names_that_fit_several_genes_match_none():
    index = GeneIndex(ENTREZ, SYMBOLS)
    # MARCH1 or MARC1; 2 September or 9 February, of which only one was ever a gene.
    assert index.find("1-Mar") == ((), "ambiguous")
    assert index.find("OCT1") == ((), "ambiguous")
    assert index.find("02/09/2021") == ([1], "date")


def test_unknown_and_untested_are_counted_apart():
    index = GeneIndex(ENTREZ, SYMBOLS, ["MY_OWN_GENE"])
    tally = index.tally(["TP53", "WHSC1L1", "2-Sep", "BRCA1", "MY_OWN_GENE", "1-Mar", "NO_SUCH"])
    assert describe_tally(tally) == (
        "3 of 7 identifiers matched (1 by alias, 1 from dates), 2 known but untested, "
        "1 ambiguous (1-Mar), 1 unknown (NO_SUCH)"
    )


def test_a_name_in_the_gene_file_is_never_taken_for_an_alias():
    assert GeneIndex(ENTREZ, SYMBOLS, ["WHSC1L1"]).find("WHSC1L1").genes == []


def test_human_names_mean_nothing_in_another_species():
    index = GeneIndex(["m1", "m2"], ["Nsd3", "Sept2"], human=False)
    assert [list(index.find(n).genes) for n in ("NSD3", "2-Sep", "WHSC1L1", "54904")] == [
        [0],
        [1],
        [],
        [],
    ]
