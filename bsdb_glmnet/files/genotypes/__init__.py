"""Genotype files, as counts of an allele with a map of the markers."""
