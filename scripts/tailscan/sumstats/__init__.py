"""Fetching, reading and QC of summary statistics."""
