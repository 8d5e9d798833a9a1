"""Tests of sets of variants that the user names. The stages chain like this:

    tests = testing.combine_sets(SetTestSettings, variants, paths of `variant_sets`)
    product = table.set_tables(ResultSettings, tests)
    if variant_sets_as_genes:
        product += as_genes.analyse_as_genes(
            SetGeneSettings, tests, results, paths of `gene_sets`, paths of `gene_properties`
        )

The settings classes are in `settings`, and `results` are the study's own. Only the first stage
reads variants, and it depends on no threshold.
"""
