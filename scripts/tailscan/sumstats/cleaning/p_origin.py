"""How a kept variant's p-value came about, where it is not the one written in the file."""

RECOVERED, BOUNDED, FLOORED = 1, 2, 3
