rule figures:
    """Draw the Manhattan, QQ, comparison and region figures."""
    input:
        results=rules.correct.output.results,
        variants=rules.qc.output.variants,
    output:
        folder=report(
            directory(STUDY / "figures"),
            patterns=["{figure}.png"],
            caption="captions/figure.rst",
            category="{study}",
            subcategory="Figures",
        ),
    log:
        LOGS / "figures.log",
    group:
        "results"
    conda:
        "../envs/tailscan.yaml"
    threads: plan.threads_per_job
    resources:
        mem_mb=memory(1000, per_input_mb=0.1),
        runtime=minutes(5, per_input_gb=1),
    params:
        job=plan.job("figures"),
    shell:
        '"$TAILSCAN_PYTHON" -P "$TAILSCAN_JOB" figures {params.job:q} '
        "--threads {threads} --results {input.results:q} --variants {input.variants:q} "
        "--folder {output.folder:q} 2> {log:q}"
