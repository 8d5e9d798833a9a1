rule gene_lists:
    """Write gene lists in the forms that enrichment tools take."""
    input:
        results=rules.correct.output.results,
    output:
        folder=directory(STUDY / "gene_lists"),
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
        job=plan.job("gene_lists"),
    shell:
        '"$TAILSCAN_PYTHON" -P "$TAILSCAN_JOB" gene_lists {params.job:q} '
        "--results {input.results:q} --folder {output.folder:q} 2> {log:q}"


rule enrichment:
    """Test the user's gene sets, allowing for LD and gene size."""
    input:
        results=rules.correct.output.results,
        gene_sets=plan.inputs("gene_sets"),
    output:
        folder=report(
            directory(STUDY / "enrichment"),
            patterns=["{figure}.png"],
            caption="captions/enrichment.rst",
            category="{study}",
            subcategory="Enrichment",
        ),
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
        job=plan.job("enrichment"),
    shell:
        '"$TAILSCAN_PYTHON" -P "$TAILSCAN_JOB" enrichment {params.job:q} '
        "--results {input.results:q} --gene_sets {input.gene_sets:q} --folder {output.folder:q} "
        "2> {log:q}"


rule html_report:
    """Gather everything into one page that works offline."""
    input:
        results=rules.correct.output.results,
        qc=rules.correct.output.qc,
        figures=rules.figures.output.folder,
        enrichment=enrichment_if_any,
    output:
        page=STUDY / "report.html",
    log:
        LOGS / "html_report.log",
    group:
        "results"
    conda:
        "../envs/tailscan.yaml"
    threads: 1
    resources:
        mem_mb=memory(600, per_input_mb=10),
        runtime=minutes(3, per_input_gb=20),
    params:
        job=plan.job("html_report"),
    shell:
        '"$TAILSCAN_PYTHON" -P "$TAILSCAN_JOB" html_report {params.job:q} '
        "--results {input.results:q} --qc {input.qc:q} --figures {input.figures:q} "
        "--enrichment {input.enrichment:q} --page {output.page:q} 2> {log:q}"


rule manifest:
    """Record the inputs, settings, versions and outputs of one study."""
    input:
        qc=rules.correct.output.qc,
        outputs=[
            *rules.correct.output,
            *rules.gene_lists.output,
            *rules.figures.output,
            *rules.html_report.output,
        ],
        enrichment=enrichment_if_any,
    output:
        manifest=STUDY / "manifest.json",
        config=STUDY / "config.yaml",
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
        job=plan.job("manifest"),
    shell:
        '"$TAILSCAN_PYTHON" -P "$TAILSCAN_JOB" manifest {params.job:q} '
        "--qc {input.qc:q} --outputs {input.outputs:q} --enrichment {input.enrichment:q} "
        "--manifest {output.manifest:q} --config {output.config:q} 2> {log:q}"
