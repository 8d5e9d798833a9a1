rule correct:
    """Correct each method genome-wide, group loci, and write the tables."""
    input:
        unpack(plan.job("correct")),
        tables=expand(rules.combine.output.table, shard=plan.shards, allow_missing=True),
        variants=rules.qc.output.variants,
        regions=rules.regions.output.regions,
    output:
        results=directory(WORK / "results"),
        table=plan.published("regions.tsv"),
        summary=report(
            plan.published("summary.tsv"), caption="captions/summary.rst", category="{study}"
        ),
        loci=report(plan.published("loci.tsv"), caption="captions/loci.rst", category="{study}"),
        qc=report(plan.published("qc.json"), caption="captions/qc.rst", category="{study}"),
        bed=plan.published("regions.bed"),
        dropped=plan.published("dropped.tsv.gz"),
        receipt=RECEIPTS / "correct.json",
    log:
        LOGS / "correct.log",
    wildcard_constraints:
        study=plan.study_name,
    group:
        "results"
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=0.3),
        runtime=minutes(5, per_input_gb=1),
    params:
        tailscan=plan.command,
    shell:
        "{params.tailscan} step correct --settings {input.settings:q} "
        "--receipt {output.receipt:q} --tables {input.tables:q} --variants {input.variants:q} "
        "--regions {input.regions:q} "
        "--results {output.results:q} 2> {log:q}"


rule combine_studies:
    """Combine each region's p-values across a group's studies, and write the tables."""
    input:
        unpack(plan.job("combine_studies")),
        studies=plan.of_members(rules.correct.output.results),
    output:
        results=directory(WORK / "results"),
        table=plan.published("regions.tsv"),
        summary=report(
            plan.published("summary.tsv"), caption="captions/summary.rst", category="{study}"
        ),
        loci=report(plan.published("loci.tsv"), caption="captions/loci.rst", category="{study}"),
        qc=report(plan.published("qc.json"), caption="captions/qc.rst", category="{study}"),
        bed=plan.published("regions.bed"),
        receipt=RECEIPTS / "combine_studies.json",
    log:
        LOGS / "combine_studies.log",
    wildcard_constraints:
        study=plan.group_name,
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(2500),
        runtime=minutes(10, per_input_gb=2),
    params:
        tailscan=plan.command,
    shell:
        "{params.tailscan} step combine_studies --settings {input.settings:q} "
        "--receipt {output.receipt:q} --results {output.results:q} 2> {log:q}"
