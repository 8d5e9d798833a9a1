rule gene_lists:
    """Write gene lists and scores in the forms that other tools take."""
    input:
        unpack(plan.job("gene_lists")),
        results=rules.correct.output.results,
    output:
        receipt=RECEIPTS / "gene_lists.json",
    log:
        LOGS / "gene_lists.log",
    group:
        "results"
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(500, per_input_mb=10),
        runtime=minutes(3, per_input_gb=20),
    params:
        tailscan=plan.command,
    shell:
        "{params.tailscan} step gene_lists --settings {input.settings:q} "
        "--receipt {output.receipt:q} --results {input.results:q} 2> {log:q}"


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
