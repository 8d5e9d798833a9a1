checkpoint qc:
    """Read and check one study, and split it into one sorted file a chromosome."""
    input:
        sumstats=plan.inputs("sumstats"),
        positions=plan.inputs("positions"),
        history=plan.history,
    output:
        variants=directory(WORK / "variants"),
    log:
        LOGS / "qc.log",
    priority: 1
    conda:
        "../envs/tailscan.yaml"
    threads: plan.threads_per_job
    resources:
        mem_mb=memory(1000, per_input_mb=4),
        runtime=minutes(10, per_input_gb=10),
    params:
        job=plan.job("qc"),
    shell:
        '"$TAILSCAN_PYTHON" -P "$TAILSCAN_JOB" qc {params.job:q} '
        "--threads {threads} --sumstats {input.sumstats:q} --positions {input.positions:q} "
        "--variants {output.variants:q} 2> {log:q}"
