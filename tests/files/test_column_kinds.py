"""A column is the kind of thing that its file or an option says it is."""

import gzip
import io
from datetime import timedelta

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet

from tests.files.tables import GENES, STUDY, Y, advice, assert_fit_of, binary, in_rows
from tests.helpers import DATA, rscript

SECONDS = np.random.default_rng(5).permutation(24) * 5000.0 + 600  # some beyond a day


@pytest.mark.parametrize("name", ["pid", "rid", "SID", "eid"])
def test_a_column_that_an_option_names_is_a_predictor(fit, name):
    table = STUDY.assign(**{name: SECONDS})
    content = table.to_csv(index=False)
    assert "make it a predictor with --controls or --targets" in fit(content).err
    assert_fit_of(fit(content, "--targets", name), table, targets=[name])
    assert_fit_of(fit(content, "--controls", name), table, controls=[name])


@pytest.mark.parametrize("option", [("--group", "pid,G1"), ("--contrast", "pid=1,G1=-1")])
def test_joint_tests_name_predictors_too(fit, option):
    done = fit(STUDY.assign(pid=SECONDS).to_csv(index=False), *option, "--format", "table")
    assert (done.status, "13 predictors" in done.out) == (0, True)


@pytest.mark.parametrize(
    ("calls", "code"),
    [("A H B", "-"), ("AA AG GG", "--"), ("AA AG GG", "NN"), ("C/C C/T T/T", "0/0"), ("0/0 0/1 1/1", "./.")],
)
@pytest.mark.parametrize("turned", [False, True])
def test_no_call_is_no_level(fit, calls, code, turned):
    table = STUDY.assign(snp=calls.split() * 8)
    coded = table.assign(snp=table["snp"].mask(Y.index == "S04", code))
    file = (in_rows(table=coded), "--transpose") if turned else (coded.to_csv(),)
    assert_fit_of(fit(*file, "--missing", "drop"), table.drop("S04"))


@pytest.mark.parametrize("levels", ["T N N", "+ - -", "C H N", "0/0 0/1 1/1"])
def test_levels_that_only_look_like_no_call(fit, levels):
    table = STUDY.assign(kind=levels.split() * 8)
    done = fit(table.to_csv())
    assert_fit_of(done, table)
    assert "--na" not in done.err


def test_a_dash_among_other_levels_is_pointed_out(fit):
    table = STUDY.assign(drug=["-", *["aspirin", "statin"] * 11, "statin"])
    assert_fit_of(fit(table.to_csv(), *advice(fit(table.to_csv()), "--na"), "--missing", "drop"), table[1:])


def test_a_category_that_arrow_alone_declares(fit):
    table, buffer = STUDY.reset_index(drop=True).assign(site=[None, 10, 2, *[1, 10, 2] * 7]), io.BytesIO()
    sites = pa.array(table["site"].astype("Int64")).dictionary_encode()
    parquet.write_table(pa.table(dict(table) | {"site": sites}), buffer)
    assert_fit_of(
        fit(buffer.getvalue(), "--missing", "drop"), table[1:].astype({"site": int}).astype({"site": "category"})
    )


@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
def test_durations_are_seconds(fit, write):
    assert_fit_of(fit(binary(write, STUDY.assign(sleep=pd.to_timedelta(SECONDS, "s")))), STUDY.assign(sleep=SECONDS))


def test_durations_in_a_workbook(fit):
    import openpyxl

    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append([*STUDY, "sleep"])
    for row, seconds in zip(STUDY.to_numpy().tolist(), SECONDS, strict=True):
        book.active.append([*row, timedelta(seconds=seconds)])
    book.save(buffer)
    assert_fit_of(fit(buffer.getvalue()), STUDY.assign(sleep=SECONDS))


@pytest.mark.parametrize(("kind", "form", "ticks"), [("sav", "TIME8", 1), ("dta", "%tcHH:MM:SS", 1000)])
def test_durations_beyond_a_day(fit, tmp_path, kind, form, ticks):
    write = getattr(pyreadstat, f"write_{kind}")
    write(STUDY.assign(sleep=SECONDS * ticks), str(tmp_path / "written"), variable_format={"sleep": form})
    assert_fit_of(fit((tmp_path / "written").read_bytes()), STUDY.assign(sleep=SECONDS))


@pytest.mark.r
def test_a_duration_in_r_keeps_its_unit(fit, tmp_path):
    STUDY.to_csv(tmp_path / "clean.csv", index=False)
    code = "a <- commandArgs(TRUE); d <- read.csv(a[1]); d$G2 <- as.difftime(d$G2, units = 'days'); saveRDS(d, a[2])"
    rscript(code, tmp_path / "clean.csv", tmp_path / "out")
    assert_fit_of(fit((tmp_path / "out").read_bytes()))


@pytest.mark.parametrize("cell", [[1.0, 2.0], {"low": 1.0}])
def test_several_values_in_a_cell(fit, cell):
    content = binary("write_parquet", pl.DataFrame(STUDY.to_dict("list") | {"range": [cell] * 24}))
    assert_fit_of(fit(content, *advice(fit(content), "--drop")))


def test_a_layer_named_raw(fit):
    buffer = io.BytesIO(gzip.decompress((DATA / "files" / "cells.h5ad.gz").read_bytes()))
    with h5py.File(buffer, "r+") as file:
        file.move("layers/doubled", "layers/raw")
    raw = pd.DataFrame(np.arange(36).reshape(12, 3) ** 2 % 11, columns=["CD4", "CD8A", "MS4A1"])
    done, y = fit(buffer.getvalue(), "--sheet", "raw", response="score"), np.arange(12) / 4
    assert_fit_of(done, (2 * raw.iloc[:, :2]).assign(y=y))
    assert_fit_of(fit(buffer.getvalue(), *advice(done, "--sheet"), response="score"), raw.assign(y=y))


def test_a_nominal_attribute_keeps_its_order(fit):
    table = STUDY.assign(dose=pd.Categorical(["none", "low", "high"] * 8, ["none", "low", "high"]))
    header = "% A study\n" * 200 + "@RELATION toy\n" + "".join(f"@ATTRIBUTE {name} REAL\n" for name in STUDY)
    rows = table.to_csv(header=False, index=False).replace("none", "?", 1)
    assert_fit_of(fit(f"{header}@ATTRIBUTE dose {{none,low,high}}\n@DATA\n{rows}", "--missing", "drop"), table[1:])
    assert "ARFF file that bsdb cannot read" in fit(f"{header}@DATA\n{{0 1.5, 3 2}}\n").err


def test_libsvm_leaves_out_zeros(fit):
    table = GENES.where(GENES > 7.5, 0).set_axis([f"x{j}" for j in range(12)], axis=1)
    cells = (" ".join(f"{j}:{cell}" for j, cell in enumerate(row) if cell) for row in table.to_numpy())
    assert_fit_of(fit("".join(f"{y} {row}\n" for y, row in zip(Y, cells, strict=True))), table.assign(y=Y))


@pytest.mark.parametrize("options", [["firm,year"], ["firm+year"], ["~ firm + year"], ["firm", "--cluster", "year"]])
def test_two_columns_give_two_way_clusters(fit, options):
    table = STUDY.assign(firm=np.arange(24) // 3, year=[2001, 2002, 2003, 2004] * 6)
    assert_fit_of(fit(table.to_csv(), "--cluster", *options), table, cluster=["firm", "year"])


@pytest.mark.parametrize("written", ["%Y-%m-%d", "%Y%m", "%YM%m"])
def test_a_column_of_dates_orders_the_rows(fit, written):
    order = np.random.default_rng(0).permutation(24)
    dates = pd.date_range("2019-06-01", periods=24, freq="MS")[order].strftime(written)
    done = fit(STUDY.assign(month=dates).to_csv(index=False), "--time", "month")
    assert_fit_of(done, STUDY, time=order)
