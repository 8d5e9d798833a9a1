rule figures:
    """Draw the Manhattan, QQ, comparison and region figures."""
    input:
        unpack(plan.job("figures")),
        results=rules.correct.output.results,
        variants=plan.where(is_study, rules.qc.output.variants),
    output:
        gallery=report(
            directory(WORK / "gallery" / "figures"),
            patterns=["{figure}.png"],
            caption="captions/figure.rst",
            category="{study}",
            subcategory="Figures",
        ),
        receipt=RECEIPTS / "figures.json",
    log:
        LOGS / "figures.log",
    priority: 1
    group:
        "results"
    conda:
        "../envs/tailscan.yaml"
    threads: plan.threads_per_job
    resources:
        mem_mb=memory(1000, per_input_mb=0.1),
        runtime=minutes(5, per_input_gb=1),
    params:
        tailscan=plan.command,
    shell:
        "{params.tailscan} step figures --settings {input.settings:q} "
        "--receipt {output.receipt:q} --threads {threads} --results {input.results:q} "
        "--variants {input.variants:q} "
        "--gallery {output.gallery:q} 2> {log:q}"


rule windows:
    """Test fixed or sliding windows, and draw them."""
    input:
        unpack(plan.job("windows")),
        variants=rules.qc.output.variants,
    output:
        table=plan.published("windows.tsv"),
        receipt=RECEIPTS / "windows.json",
    log:
        LOGS / "windows.log",
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, per_input_mb=0.5),
        runtime=minutes(10, per_input_gb=20),
    params:
        tailscan=plan.command,
    shell:
        "{params.tailscan} step windows --settings {input.settings:q} "
        "--receipt {output.receipt:q} --variants {input.variants:q} 2> {log:q}"
