from math import comb

import numpy as np
import pytest

from tailscan.enrichment.competitive import CompetitiveTest, GeneLayout, adjusted_scores
from tailscan.enrichment.gene_sets import GeneIndex, read_gene_sets
from tailscan.enrichment.set_tests import hypergeometric
from tailscan.errors import UserError

GENES = 3000


def layout(starts, sizes):
    count = len(starts)
    return GeneLayout(np.zeros(count), starts, starts + 10 * sizes, sizes, np.ones(count))


def test_the_variance_is_that_of_all_rotations():
    rng = np.random.default_rng(1)
    genes = layout(np.arange(200) * 10_000_000, rng.integers(1, 50, 200))
    raw, members = np.convolve(rng.random(204), np.ones(5), "valid"), np.array([3, 4, 5, 90, 199])
    scores = adjusted_scores(raw, genes)
    rotated = [np.roll(scores, shift)[members].sum() for shift in range(200)]
    z = CompetitiveTest(genes, [members]).run(raw)["z"][0]
    assert z == pytest.approx((rotated[0] - np.mean(rotated)) / np.std(rotated))


def test_big_genes_and_tight_clusters_do_not_pass_for_enrichment_but_a_planted_set_does():
    rng = np.random.default_rng(2)
    sizes = rng.integers(1, 500, GENES)
    block = np.repeat(np.arange(GENES), np.where(np.arange(GENES) % 100, 1, 20))[:GENES]
    genes = layout(block * 3_000_000 + np.arange(GENES), sizes)
    clusters = [np.flatnonzero(block == b) for b in range(0, block.max(), 100)]
    sets = [np.sort(rng.choice(GENES, 40, False)), np.sort(np.argsort(sizes)[-200:]), *clusters]
    test, false_hits = CompetitiveTest(genes, sets), 0
    for _ in range(100):
        scores = rng.standard_normal(GENES)[block] + 0.3 * np.log(sizes)
        false_hits += test.run(scores)["neglog10p"].max() > np.log10(len(sets) / 0.05)
    assert false_hits <= 10
    scores[sets[0]] += 1
    assert test.run(scores)["z"].argmax() == 0


def test_hypergeometric_matches_counting():
    expected = sum(comb(10, k) * comb(90, 20 - k) for k in range(4, 11)) / comb(100, 20)
    assert 10 ** -hypergeometric(np.array([4, 0]), np.array([20, 20]), 10, 100) == pytest.approx(
        [expected, 1]
    )


def test_sets_match_by_symbol_entrez_or_ensembl(tmp_path):
    index = GeneIndex(np.array(["7157", "ENSG00000012048"]), np.array(["TP53", "BRCA1"]))
    lines = [
        "s\t\ttp53\tBRCA1\tNONE\t",
        "e\tx\t7157\t672",
        "n\tx\tENSG00000141510.5\tENSG00000012048",
    ]
    (tmp_path / "a.gmt").write_bytes("\r\n".join(lines).encode("utf-16"))
    sets, matching = read_gene_sets(tmp_path / "a.gmt", index)
    assert [list(found.members) for found in sets] == [[0, 1]] * 3
    assert (matching["identifiers"], matching["identifiers_matched"]) == (7, 6)
    (tmp_path / "a.gmt").write_text("TP53\nBRCA1\n")
    with pytest.raises(UserError, match="line 1: not a GMT line"):
        read_gene_sets(tmp_path / "a.gmt", index)
