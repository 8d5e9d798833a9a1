rule html_report:
    """Gather everything into one page that works offline."""
    input:
        unpack(plan.job("html_report")),
        results=rules.correct.output.results,
        variants=plan.where(is_study, rules.qc.output.variants),
        receipts=plan.receipts_before("html_report"),
    output:
        page=plan.published("report.html"),
        receipt=RECEIPTS / "html_report.json",
    log:
        LOGS / "html_report.log",
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=0.1),
        runtime=minutes(3, per_input_gb=2),
    params:
        tailscan=plan.command,
    shell:
        "{params.tailscan} step html_report --settings {input.settings:q} "
        "--receipt {output.receipt:q} --results {input.results:q} --variants {input.variants:q} "
        "--receipts {input.receipts:q} 2> {log:q}"


# After the report, which waits for the rules above it and need not wait for this one.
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


rule manifest:
    """Record the inputs, settings, versions and outputs of one study or group."""
    input:
        unpack(plan.job("manifest")),
        results=rules.correct.output.results,
        receipts=plan.receipts_before("manifest"),
        studies=plan.of_members(str(RECEIPTS / "manifest.json")),
    output:
        manifest=plan.published("manifest.json"),
        config=plan.published("config.yaml"),
        receipt=RECEIPTS / "manifest.json",
    log:
        LOGS / "manifest.log",
    localrule: True
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(300),
        runtime=minutes(10),
    params:
        tailscan=plan.command,
    shell:
        "{params.tailscan} step manifest --settings {input.settings:q} "
        "--receipt {output.receipt:q} --results {input.results:q} "
        "--receipts {input.receipts:q} 2> {log:q}"


rule index:
    """Set the studies side by side, in index.html and genes_by_study.tsv."""
    input:
        unpack(plan.index),
    output:
        receipt=OWN / "receipts" / "index.json",
    log:
        OWN / "logs" / "index.log",
    localrule: True
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(30),
    params:
        tailscan=plan.command,
    shell:
        "{params.tailscan} step index --settings {input.settings:q} "
        "--receipt {output.receipt:q} 2> {log:q}"


rule folder:
    """Let a target name a folder. As a real job's output, it would be deleted with all in it."""
    input:
        RECEIPTS / "{folder}.json",
    output:
        update(directory(STUDY / "{folder,figures|gene_lists|enrichment}")),
    log:
        WORK / "{folder}.log",
    localrule: True
    conda:
        "../envs/tailscan.yaml"
    shell:
        "true"
