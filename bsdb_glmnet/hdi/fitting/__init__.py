"""hdi's Lassos, with its choices of lambda."""
