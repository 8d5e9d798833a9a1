# Section 5 of the paper: neuroticism, Okbay et al. 2016, GWAS Catalog GCST003770.
# Neither address has been opened, and the real file has not been tried. The first address is
# inferred from the Catalog's folder scheme. docs/paper.md gives the counts to compare with.
version: 1
out: results

studies:
  neuroticism:
    sumstats: https://ftp.ebi.ac.uk/pub/databases/gwas/summary_statistics/GCST003001-GCST004000/GCST003770/Neuroticism_Full.txt.gz
    build: GRCh37

# The paper does not name its annotation. Remove these two keys to use the bundled RefSeq genes.
genes: https://ftp.ebi.ac.uk/pub/databases/gencode/Gencode_human/release_19/gencode.v19.annotation.gtf.gz
genes_checksum: md5:bd83e28270e595d3bde6bfcb21c9748f

methods: [harmonic, cauchy, truncated_cauchy, minp]
calibration: paper
