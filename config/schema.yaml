$schema: https://json-schema.org/draft/2020-12/schema
description: The settings of a tailscan run.

$defs:
  # Each of these can stand at the top level, for all studies, or inside one study.
  settings: &settings
    build:
      description: GRCh37 (hg19), GRCh38 (hg38), or the name of another assembly. Default, the one that the data fit.
      type: [string, integer, "null"]
      default: null
    genes:
      description: Path or address of a gene file. Default, the bundled RefSeq genes.
      type: [string, "null"]
      default: null
    genes_checksum:
      description: Checksum of the gene file, as md5:HEX or sha256:HEX.
      type: [string, "null"]
      default: null
    genes_format:
      description: Format of the gene file.
      enum: [auto, bed, gtf, gff3, gene.loc, glist, table]
      default: auto
    columns:
      description: The header for a role, where detection is wrong; null for none.
      type: object
      default: {}
      propertyNames:
        enum: [chrom, pos, id, effect_allele, other_allele, p, neglog10p, log10p, lnp, z, chisq,
               beta, odds_ratio, se, eaf, info, n, test, sample]
      additionalProperties: {type: [string, "null"]}
    positions:
      description: A .bim, .pvar or table that places variants by ID, or hapmap3 for the bundled SNPs.
      type: [string, "null"]
      default: null
    qc:
      type: object
      additionalProperties: false
      properties:
        min_maf: {description: Least minor allele frequency., type: number, minimum: 0, maximum: 0.5, default: 0}
        min_info: {description: Least imputation quality., type: number, minimum: 0, maximum: 1, default: 0}
        min_n: {description: Least sample size., type: number, minimum: 0, default: 0}
        exclude:
          description: Regions whose variants are left out, each MHC or chrom:start-end.
          type: array
          items: {type: string}
          default: []
        allow_top_hits: {description: Run on a file of top hits only., type: boolean, default: false}
        test:
          description: The value of the TEST column to keep. Default, the additive test.
          type: [string, "null"]
          default: null
        where:
          description: Keep only the rows in which each of these columns has this value.
          type: object
          additionalProperties: {type: string}
          default: {}
        keep_flagged: {description: Keep rows that their source marks as unreliable., type: boolean, default: false}
        trust_build: {description: Go on where the data contradict the build., type: boolean, default: false}
    regions:
      type: object
      additionalProperties: false
      properties:
        upstream: {description: Bases added before a gene on its strand., type: integer, minimum: 0, maximum: 5000000, default: 0}
        downstream: {description: Bases added after a gene on its strand., type: integer, minimum: 0, maximum: 5000000, default: 0}
        gene_types:
          description: Gene types to keep, such as protein_coding. Default, all.
          type: array
          items: {type: string}
          default: []
        genes_only: {description: Leave out intergenic regions., type: boolean, default: false}
    windows:
      description: Also test fixed or sliding windows, as SIZE or SIZE:STEP.
      type: [string, integer, "null"]
      default: null
    variant_sets:
      description: Files of variant sets to test as well.
      type: array
      items: {type: string, minLength: 1}
      default: []
    variant_sets_as_genes:
      description: The sets are named after genes; make gene lists and enrichment from them too.
      type: boolean
      default: false
    methods: &methods
      description: Each a name, name:value, or a mapping of name, parameters and label.
      type: array
      minItems: 1
      maxItems: 24
      items: {type: [string, object]}
      default: [harmonic, cauchy, truncated_cauchy, minp]
    calibration: &calibration {description: The null distribution., enum: [exact, paper, tail], default: exact}
    seed: {description: Seed of the paper calibration's sampler., type: integer, minimum: 0, default: 0}
    weights:
      type: object
      additionalProperties: false
      properties:
        scheme: {description: How variants are weighted., enum: [equal, column, maf], default: equal}
        column: {description: The header of the weights., type: [string, "null"], default: null}
        beta:
          description: The two shapes of the Beta density, for the maf scheme.
          type: array
          items: {type: number, minimum: 0.01, maximum: 100}
          minItems: 2
          maxItems: 2
          default: [1, 25]
    correction: &correction
      type: object
      additionalProperties: false
      properties:
        alpha: {description: Family-wise error rate., type: number, exclusiveMinimum: 0, exclusiveMaximum: 1, default: 0.05}
        fdr: {description: False discovery rate., type: number, exclusiveMinimum: 0, exclusiveMaximum: 1, default: 0.05}
        procedure: {description: Benjamini-Hochberg or Benjamini-Yekutieli., enum: [bh, by], default: bh}
    loci: &loci
      type: object
      additionalProperties: false
      properties:
        distance: {description: Largest gap between regions of one locus., type: integer, minimum: 0, default: 250000}
        variant_threshold: {description: The p-value below which one variant is significant., type: number, exclusiveMinimum: 0, exclusiveMaximum: 1, default: 5.0e-8}
    figures: &figures
      type: object
      additionalProperties: false
      properties:
        formats:
          description: File types. PNG is always written.
          type: array
          items: {enum: [png, pdf, svg]}
          default: [png]
        labels: {description: Loci labelled in a Manhattan plot., type: integer, minimum: 0, maximum: 50, default: 12}
    enrichment: &enrichment
      type: object
      additionalProperties: false
      properties:
        gene_sets: {description: "GMT files, or go, go:bp, go:mf or go:cc.", type: array, items: {type: string}, default: []}
        min_size: {description: Fewest tested genes in a set., type: integer, minimum: 1, default: 10}
        max_size: {description: Most tested genes in a set., type: integer, minimum: 1, maximum: 5000, default: 1000}
        gene_properties: {description: Tables of genes by tissue or other property., type: array, items: {type: string}, default: []}
        property_transform: {description: What is done to those tables' values., enum: [auto, tpm, log2, rank, none], default: auto}
        keep_mhc: {description: Keep the MHC's genes in these tests., type: boolean, default: false}

type: object
additionalProperties: false
properties:
  <<: *settings
  version: {description: Version of this format., const: 1}
  out: {description: The results folder., type: string, minLength: 1, default: results}
  shards:
    description: Combine jobs for each study; chromosome gives one a chromosome. No table depends on it.
    anyOf: [{type: integer, minimum: 1, maximum: 100}, {const: chromosome}]
    default: 2
  groups:
    description: Studies to combine, by the name of the group.
    type: object
    default: {}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [studies]
      properties:
        studies: {description: Names of two or more studies., type: array, items: {type: string}, minItems: 2}
        weights:
          description: One for each study. Default, equal.
          type: array
          items: {type: number, exclusiveMinimum: 0}
          default: []
        at_least: {description: Test for association in at least this many studies., type: integer, minimum: 1, default: 1}
        independent: {description: No sample is in two of the studies., type: boolean, default: false}
        methods: *methods
        calibration: *calibration
        correction: *correction
        loci: *loci
        figures: *figures
        enrichment: *enrichment
  studies:
    description: The studies, by name.
    type: object
    default: {}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [sumstats]
      properties:
        <<: *settings
        sumstats:
          description: Paths or addresses. A path may hold * or {chrom}, for one file a chromosome.
          type: array
          minItems: 1
          items: {type: string, minLength: 1}
        checksum:
          description: One for each file, as md5:HEX or sha256:HEX.
          type: array
          items: {type: string}
          default: []
