"""The manifest, and checking and comparing finished runs."""
