rule download:
    """Fetch an address, on the submitting host since compute nodes often have no network."""
    output:
        file=DOWNLOADS / "{key}" / "{name}",
    log:
        DOWNLOADS / "logs" / "{key}.{name}.log",
    localrule: True
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(300),
        runtime=minutes(120),
    params:
        job=plan.job("download"),
    shell:
        '"$TAILSCAN_PYTHON" -P "$TAILSCAN_JOB" download {params.job:q} '
        "--file {output.file:q} 2> {log:q}"
