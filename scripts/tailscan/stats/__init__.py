"""Combination tests and their null distributions: arrays in and out, no files, no genomics."""
