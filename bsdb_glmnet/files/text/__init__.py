"""Delimited text: its cells, its header and its numbers."""
