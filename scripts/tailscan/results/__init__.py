"""Correction, loci, gene lists, enrichment, figures and the report."""
