"""Findings about a study as a whole: may a run go on?"""
