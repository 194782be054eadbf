"""A small study, and ways to write it down and to check what the command made of it."""

import io
import re
import shlex

import numpy as np
import pandas as pd

from bsdb_glmnet import bsdb

_RNG = np.random.default_rng(1)
SAMPLES = [f"S{i:02}" for i in range(24)]
GENES = pd.DataFrame(_RNG.normal(8, 1, (24, 12)).round(3), SAMPLES, [f"G{j}" for j in range(12)])
Y = (2 * GENES["G1"] + _RNG.standard_normal(24)).round(2).rename("y")
STUDY = GENES.assign(y=Y)
RESPONSES = Y.to_csv(index_label="sample")


def binary(write, table, **options):
    buffer = io.BytesIO()
    getattr(table, write)(buffer, **options)
    return buffer.getvalue()


def in_rows(first="gene", table=STUDY, before=None, after=None):
    """Features in rows, with columns of annotation before and after the samples."""
    body = table.T
    parts = [pd.DataFrame(before or {}, body.index), body, pd.DataFrame(after or {}, body.index)]
    return pd.concat(parts, axis=1).to_csv(sep="\t", index_label=first, lineterminator="\n")


def assert_fit_of(done, table=STUDY, **options):
    assert done.status == 0, done.err
    expected = bsdb(table.drop(columns="y"), table["y"], n_jobs=1, **options).to_frame()
    found = pd.read_csv(io.StringIO(done.out), dtype={"term": str})
    found = found.drop(columns=["chromosome", "position", "allele"], errors="ignore")
    pd.testing.assert_frame_equal(found, expected, rtol=1e-9)


def advice(done, flag):
    """The option that a message advises, as a shell would split it."""
    found = re.search(rf"{flag}[ =]((?:'[^']*'|\"'\")+|\S+?(?=[.,;]?(\s|$)))", done.err)
    assert found, done.err
    return shlex.split(found[0])
