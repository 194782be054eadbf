"""Writes cells.h5ad with anndata, which the tests do not need. They read it after `gzip -9n`."""

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

counts = np.arange(36).reshape(12, 3) ** 2 % 11
obs = pd.DataFrame(
    {
        "score": np.arange(12) / 4,
        "tissue": pd.Categorical(["lung", "gut"] * 6, ["lung", "gut"]),
        "age": pd.array([None, *range(30, 63, 3)], "Int64"),
    },
    [f"cell{i}" for i in range(12)],
)
data = anndata.AnnData(sparse.csr_matrix(counts, dtype="float32"), obs, pd.DataFrame(index=["CD4", "CD8A", "MS4A1"]))
data.raw = data
data = data[:, :2].copy()
data.layers["halved"] = counts[:, :2] / 2
data.layers["doubled"] = sparse.csc_matrix(2 * counts[:, :2])
data.write_h5ad("cells.h5ad")
