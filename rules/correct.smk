rule correct:
    """Correct each method genome-wide, group loci, and write the tables."""
    input:
        tables=chromosome_tables,
        variants=rules.qc.output.variants,
        regions=rules.regions.output.regions,
    output:
        results=WORK / "results.arrow",
        table=STUDY / "regions.tsv",
        summary=report(STUDY / "summary.tsv", caption="captions/summary.rst", category="{study}"),
        loci=report(STUDY / "loci.tsv", caption="captions/loci.rst", category="{study}"),
        qc=report(STUDY / "qc.json", caption="captions/qc.rst", category="{study}"),
        bed=STUDY / "regions.bed",
        dropped=STUDY / "dropped.tsv.gz",
    log:
        LOGS / "correct.log",
    group:
        "results"
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=0.1),
        runtime=minutes(5, per_input_gb=1),
    params:
        job=plan.job("correct"),
    shell:
        '"$TAILSCAN_PYTHON" -P "$TAILSCAN_JOB" correct {params.job:q} '
        "--tables {input.tables:q} --variants {input.variants:q} --regions {input.regions:q} "
        "--results {output.results:q} --table {output.table:q} --summary {output.summary:q} "
        "--loci {output.loci:q} --qc {output.qc:q} --bed {output.bed:q} "
        "--dropped {output.dropped:q} 2> {log:q}"
