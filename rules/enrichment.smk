rule enrichment:
    """Test gene sets, allowing for LD and gene size."""
    input:
        unpack(plan.job("enrichment")),
        results=rules.correct.output.results,
    output:
        gallery=report(
            directory(WORK / "gallery" / "enrichment"),
            patterns=["{figure}.png"],
            caption="captions/enrichment.rst",
            category="{study}",
            subcategory="Enrichment",
        ),
        receipt=RECEIPTS / "enrichment.json",
    log:
        LOGS / "enrichment.log",
    group:
        "results"
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=20),
        runtime=minutes(10, per_input_gb=100),
    params:
        tailscan=plan.command,
    shell:
        "{params.tailscan} step enrichment --settings {input.settings:q} "
        "--receipt {output.receipt:q} --results {input.results:q} "
        "--gallery {output.gallery:q} 2> {log:q}"


rule properties:
    """Test tissues, cell types and other properties of genes."""
    input:
        unpack(plan.job("properties")),
        results=rules.correct.output.results,
    output:
        gallery=report(
            directory(WORK / "gallery" / "properties"),
            patterns=["{figure}.png"],
            caption="captions/properties.rst",
            category="{study}",
            subcategory="Tissues and gene properties",
        ),
        receipt=RECEIPTS / "properties.json",
    log:
        LOGS / "properties.log",
    group:
        "results"
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, per_input_mb=20),
        runtime=minutes(10, per_input_gb=100),
    params:
        tailscan=plan.command,
    shell:
        "{params.tailscan} step properties --settings {input.settings:q} "
        "--receipt {output.receipt:q} --results {input.results:q} "
        "--gallery {output.gallery:q} 2> {log:q}"
