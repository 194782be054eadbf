"""Chromosomes lie end to end in their natural order."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bsdb_glmnet.report.genome import genome_axis


def test_chromosomes_are_in_order_and_keep_their_distances():
    chromosomes = ["chrX", "chrX", "chr10", "chr10", "chr2", "chr2", "chr2"]
    markers = pd.DataFrame({"chromosome": chromosomes, "position": [5, 90, 70, 10, 100, 130, np.nan]}, list("abcdefg"))
    ax = Figure().subplots()
    places = genome_axis(ax, markers)
    assert "".join(places.dropna().sort_values().index) == "efdcab"
    assert round(places["c"] - places["d"], 9) == 60
    assert [text.get_text() for text in ax.get_xticklabels()] == ["2", "10", "X"]


def test_one_chromosome_shows_its_positions():
    markers = pd.DataFrame({"chromosome": "7", "position": [1200, 5000]})
    assert genome_axis(Figure().subplots(), markers).tolist() == [1200, 5000]
