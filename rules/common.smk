include: "package.smk"


from tailscan.pipeline.plan import Plan
from tailscan.pipeline.resources import memory, minutes

IS_MAIN = workflow.modifier.is_main_snakefile()
plan = Plan.for_workflow(config, workflow, IS_MAIN)

# Snakemake's record of past jobs then lives with the results, whoever starts the run.
if IS_MAIN and plan.studies:

    workdir: str(plan.out)


STUDY, WORK, DOWNLOADS = plan.prepare_folders()
LOGS = STUDY / "logs"


report: "captions/workflow.rst"


wildcard_constraints:
    study=plan.study_pattern,
    chrom=r"[\w-]+",


if IS_MAIN:

    onstart:
        plan.on_start(logger)


def chromosome_tables(wildcards):
    variants = checkpoints.qc.get(study=wildcards.study).output.variants
    regions = checkpoints.regions.get(study=wildcards.study).output.regions
    chromosomes = plan.chromosomes(variants, regions)
    return expand(rules.combine.output.table, study=wildcards.study, chrom=chromosomes)


def enrichment_if_any(wildcards):
    return rules.enrichment.output.folder if plan.has_gene_sets(wildcards.study) else []
