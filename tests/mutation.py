"""Damaging a valid file, for the fuzz tests."""

import re


def mutated(text, edits):
    pieces = re.findall(r"\w+|\W", text)
    for place, removed, token in edits:
        place %= len(pieces) + 1
        pieces[place : place + removed] = [token]
    return "".join(pieces)
