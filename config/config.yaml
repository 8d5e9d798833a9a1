# tailscan settings. Run with:  tailscan run --configfile THIS_FILE
# Fill in the study below; every other value shown is the default.
# Relative paths start from the folder in which you run the command.
version: 1
out: results

studies:
  my_trait:                   # the name of its results folder
    sumstats: my_trait.tsv.gz # a path, an address, a list of them, or gwas_chr*.tsv.gz
    build: null               # required: GRCh37 (hg19), GRCh38 (hg38), or another assembly
    checksum: []              # md5:HEX or sha256:HEX
    columns: {}               # only if detection is wrong, such as {p: P_LINREG}
    positions: null           # a .bim, .pvar or table, for a file with rsIDs only

# The rest applies to all studies. Repeat a key inside a study to change it there.
genes: null                   # BED, GTF, GFF3, gene.loc or glist; null is the bundled RefSeq
genes_checksum: null
genes_format: auto            # bed, gtf, gff3, gene.loc or glist

qc:
  min_maf: 0
  min_info: 0
  min_n: 0
  exclude: []                 # such as [MHC, "17:43,500,000-44,900,000"]
  allow_top_hits: false
  test: null                  # the TEST value to keep; null is the additive test

regions:
  upstream: 0                 # bases, on the gene's strand
  downstream: 0
  gene_types: []              # such as [protein_coding]; empty is all
  genes_only: false

# Also box_cox:1.25, inverse_gamma, log_gamma, fisher, stouffer, higher_criticism, berk_jones,
# or in full: {name: truncated_cauchy, delta: 0.05, label: mild}
methods: [harmonic, cauchy, truncated_cauchy, minp]
calibration: exact            # or paper, tail
seed: 0                       # only the paper calibration draws random numbers

weights:
  scheme: equal               # or column, or maf for the weights of ACAT-V
  column: null
  beta: [1, 25]

correction:
  alpha: 0.05                 # Bonferroni
  fdr: 0.05
  procedure: bh               # Benjamini-Hochberg; by is Benjamini-Yekutieli

loci:
  distance: 250000            # significant regions this close are one locus

figures:
  formats: [png]              # add pdf or svg
  labels: 12

enrichment:
  gene_sets: []               # GMT files
  min_size: 10
  max_size: 1000
