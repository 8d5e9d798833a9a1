"""Tests of sets of variants that the user names: testing, then table, then as_genes."""
