"""Files: whole-or-nothing writes, text input, tables, downloads, and who owns what."""
