"""Statistical packages' files and AnnData are read with what they declare; other binary files are named."""

import gzip
import io
import pickle
import sys

import h5py
import numpy as np
import pandas as pd
import pyreadstat
import pytest

from tests.files.tables import GENES, SAMPLES, STUDY, Y, advice, assert_fit_of, binary
from tests.helpers import DATA

ARMS = {1: "placebo", 2: "low", 3: "high"}
CODED = STUDY.assign(arm=[1.0, 2.0, 3.0] * 8).reset_index(names="sample")
LABELLED = STUDY.assign(arm=pd.Categorical(list(ARMS.values()) * 8, ARMS.values()))


@pytest.fixture
def written(tmp_path):
    def write(kind, table, **options):
        getattr(pyreadstat, f"write_{kind}")(table, str(tmp_path / "written"), **options)
        return (tmp_path / "written").read_bytes()

    return write


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_files_from_another_writer(fit, version):
    assert_fit_of(fit(binary("to_stata", LABELLED, version=version)), LABELLED)


def test_statas_lettered_missing_values(fit, written):
    table = CODED.astype({"arm": object})
    table.loc[3, "arm"] = "a"
    content = written(
        "dta", table, variable_value_labels={"arm": ARMS | {"a": "lost"}}, missing_user_values={"arm": ["a"]}
    )
    assert_fit_of(fit(content, "--missing", "drop"), LABELLED.drop("S03"))


@pytest.mark.parametrize("options", [{}, {"compress": True}])
def test_spss_labels_and_declared_missing_values(fit, written, options):
    table = CODED.copy()
    table.loc[3, "arm"], table.loc[5, "G2"] = 9, 7.25
    missing = {"arm": [9], "G2": [{"lo": 7.2499, "hi": 7.2501}]}
    content = written(
        "sav", table, variable_value_labels={"arm": ARMS | {9: "lost"}}, missing_ranges=missing, **options
    )
    assert "missing value" in fit(content).err
    assert_fit_of(fit(content, "--missing", "drop"), LABELLED.drop(["S03", "S05"]))


def test_a_column_with_some_labels_stays_numbers(fit, written):
    done = fit(written("sav", CODED, variable_value_labels={"arm": {1: "never", 3: "always"}}))
    assert_fit_of(done, CODED.drop(columns="sample"))
    assert "'arm' (1 is 'never', 3 is 'always')" in done.err


def test_codes_that_share_a_label_stay_apart(fit, written):
    done = fit(written("sav", CODED, variable_value_labels={"arm": {1: "none", 2: "other", 3: "other"}}))
    assert "armother (2)" in done.out
    assert "armother (3)" in done.out


def test_a_labelled_response_is_used_by_its_codes(fit, written):
    table = GENES.assign(y=[1.0, 2.0, 3.0] * 8)
    done = fit(written("sav", table, variable_value_labels={"y": ARMS}))
    assert_fit_of(done, table)
    assert "1 is 'placebo'" in done.err


def test_a_labelled_control_in_the_response_file(fit, written, second):
    options = second(written("sav", CODED[["sample", "y", "arm"]], variable_value_labels={"arm": ARMS}))
    assert_fit_of(fit(GENES.to_csv(), *options, "--controls", "arm"), LABELLED, controls=["arm"])


@pytest.mark.parametrize("version", [5, 8])
def test_sas_transport_files(fit, written, version):
    assert_fit_of(fit(written("xport", STUDY.assign(SEQN=np.arange(24) * 3 + 900), file_format_version=version)))


def test_a_date_can_be_left_out(fit):
    content = binary("to_stata", STUDY.assign(seen=pd.Timestamp("2020-01-01")))
    assert_fit_of(fit(content, *advice(fit(content), "--drop")))


def test_a_file_that_anndata_wrote(fit):
    content = (DATA / "files" / "cells.h5ad.gz").read_bytes()
    raw = pd.DataFrame(np.arange(36).reshape(12, 3) ** 2 % 11, columns=["CD4", "CD8A", "MS4A1"])
    genes, y = raw.iloc[:, :2], np.arange(12) / 4
    assert_fit_of(fit(content, response="score"), genes.assign(y=y))
    for layer, table in {"raw": raw, "halved": genes / 2, "doubled": 2 * genes}.items():
        assert_fit_of(fit(content, "--sheet", layer, response="score"), table.assign(y=y))
    tissue = pd.Categorical(["lung", "gut"] * 6, ["lung", "gut"])
    done = fit(content, "--controls", "tissue", response="score")
    assert_fit_of(done, genes.assign(tissue=tissue, y=y), controls=["tissue"])
    assert "missing value is in column 'age', row 'cell0'" in fit(content, response="age").err
    assert "Choose from 'X', 'raw'" in fit(content, "--sheet", "counts", response="score").err


def hdf5(*groups):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        for group in groups:
            file.create_group(group)
    return buffer.getvalue()


def saved(save):
    buffer = io.BytesIO()
    save(buffer, Y.to_numpy())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (hdf5("observation", "sample"), "biom convert"),
        (hdf5("row_attrs"), "Loom"),
        (hdf5("x"), "HDF5"),
        (hdf5("x")[:200], "HDF5"),
        (b"\x6c\x1b\x01\xff\xfe", "PLINK .bed"),
        (gzip.compress(b"##fileformat=VCFv4.2\n"), "VCF"),
        (saved(np.save), "NumPy array"),
        (saved(np.savez), "NumPy archive"),
        (pickle.dumps(SAMPLES), "pickle"),
        (STUDY.to_json().encode(), "JSON"),
        (b"<stata_dta><header>", "Stata"),
        (np.arange(999, dtype=np.int32).tobytes(), "binary file"),
        (np.arange(999.0).tobytes(), "binary file"),
        (np.random.default_rng(0).bytes(999).replace(b"\0", b"\1"), "binary file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(fit, content, kind):
    done = fit(content)
    assert done.status == 2
    assert kind in done.err.split("data'", 1)[1]
    assert "--encoding" not in done.err


def test_a_missing_reader_names_the_extra(fit, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    assert "Reading Stata files needs a further package" in fit(binary("to_stata", STUDY)).err
