from snakemake.utils import min_version

min_version("9.27")


include: "rules/common.smk"
include: "rules/download.smk"
include: "rules/qc.smk"
include: "rules/regions.smk"
include: "rules/combine.smk"
include: "rules/correct.smk"
include: "rules/plot.smk"
include: "rules/enrichment.smk"
include: "rules/variant_sets.smk"
include: "rules/export.smk"


rule all:
    default_target: True
    input:
        plan.targets,
