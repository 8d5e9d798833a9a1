rule combine:
    """Combine the p-values in each region of one chromosome, with every method."""
    input:
        variants=rules.qc.output.variants,
        regions=rules.regions.output.regions,
    output:
        table=WORK / "combined" / "{chrom}.arrow",
    log:
        LOGS / "combine" / "{chrom}.log",
    group:
        "chromosomes"
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(700, per_input_mb=0.8),
        runtime=minutes(2, per_input_gb=2),
    params:
        job=plan.job("combine"),
    shell:
        '"$TAILSCAN_PYTHON" -P "$TAILSCAN_JOB" combine {params.job:q} '
        "--chrom {wildcards.chrom:q} --variants {input.variants:q} --regions {input.regions:q} "
        "--table {output.table:q} 2> {log:q}"
