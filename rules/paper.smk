# The paper's simulations, a workflow of their own: tailscan paper, or snakemake -s rules/paper.smk
include: "package.smk"


from tailscan.pipeline.paper_plan import PaperPlan
from tailscan.pipeline.resources import memory, minutes

plan = PaperPlan(config, workflow)


workdir: str(plan.out)


rule paper:
    """Set our numbers beside the published ones, and draw the figures."""
    default_target: True
    input:
        chunks=plan.chunk_files,
    output:
        summary="summary.md",
        results=plan.result_files,
    log:
        "logs/summary.log",
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(10),
    params:
        job=plan.summary_job,
    shell:
        '"$TAILSCAN_PYTHON" -P "$TAILSCAN_JOB" paper_summary {params.job:q} '
        "--chunks {input.chunks:q} --summary {output.summary:q} 2> {log:q}"


rule simulate:
    """Simulate one seeded chunk of one study."""
    input:
        genotypes=plan.genotype_files,
    output:
        chunk=".tailscan/chunks/{study}/{number}.npz",
    log:
        "logs/{study}/{number}.log",
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(30, per_input_gb=60),
    params:
        job=plan.chunk_job,
    shell:
        '"$TAILSCAN_PYTHON" -P "$TAILSCAN_JOB" paper_chunk {params.job:q} '
        "--chunk {output.chunk:q} 2> {log:q}"
