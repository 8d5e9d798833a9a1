checkpoint regions:
    """Tile each chromosome with genes and the intergenic stretches between them."""
    input:
        genes=plan.inputs("genes"),
        history=plan.history,
    output:
        regions=directory(WORK / "regions"),
    log:
        LOGS / "regions.log",
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(800, per_input_mb=2),
        runtime=minutes(5, per_input_gb=20),
    params:
        job=plan.job("regions"),
    shell:
        '"$TAILSCAN_PYTHON" -P "$TAILSCAN_JOB" regions {params.job:q} '
        "--genes {input.genes:q} --regions {output.regions:q} 2> {log:q}"
