include: "package.smk"


from tailscan.pipeline import handlers
from tailscan.pipeline.plan import Plan
from tailscan.pipeline.resources import memory, minutes
from tailscan.steps import is_study

IS_MAIN = workflow.modifier.is_main_snakefile()
plan = Plan(config, workflow, IS_MAIN)
STUDY, WORK, RECEIPTS, OWN = plan.patterns
LOGS = STUDY / "logs"


report: "captions/workflow.rst"


wildcard_constraints:
    study=plan.any_name,
    shard=r"\w+",


if IS_MAIN and plan.run.studies:

    # Snakemake's record of past jobs then lives with the results, whoever starts the run.
    workdir: str(plan.run.out)

    onstart:
        handlers.on_start(plan, logger)

    onsuccess:
        handlers.on_end(plan, logger, failed=False)

    onerror:
        handlers.on_end(plan, logger, failed=True)


rule refuse:
    """Fail for a study that may not start, so that the others still can."""
    output:
        OWN / "refused" / "{study}" / "never",
    log:
        OWN / "refused" / "{study}" / "reason.log",
    retries: 0
    localrule: True
    conda:
        "../envs/tailscan.yaml"
    params:
        reason=lambda wildcards: f"error: {plan.refusal(wildcards.study)}",
    shell:
        "printf '%s\\n' {params.reason:q} | tee {log:q}; false"
