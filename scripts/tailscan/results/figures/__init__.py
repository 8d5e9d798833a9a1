"""Figures of one study."""
