"""A file as people save it gives the clean file's result, or a message that settles it."""

import bz2
import gzip
import io
import re
import sys
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from bsdb_glmnet import bsdb
from tests.helpers import execute, riboflavin_file, rscript

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.standard_normal((24, 4)) * [1, 1, 3000, 0.1], columns=["y", "größe", "blood pressure", "x"])
TABLE = TABLE.round(3).assign(group=["ctl", "sham op", "None"] * 8, flag=RNG.random(24) < 0.5)
NAMES = [f"S{i:02}" for i in range(24)]
CSV = TABLE.to_csv(index=False, lineterminator="\n")
GERMAN = TABLE.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
SPACED = TABLE.to_csv(index=False, sep=" ", lineterminator="\n")


def csv(table, **options):
    return table.to_csv(index=False, **options)


def binary(write, table=TABLE, **options):
    buffer = io.BytesIO()
    getattr(table, write)(buffer, **options)
    return buffer.getvalue()


def zipped(*names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, CSV)
    return buffer.getvalue()


def with_cell(column, value, **options):
    table = TABLE.astype({column: object})
    table.loc[4, column] = value
    return csv(table, **options)


def assert_result(done, table=TABLE):
    assert done.status == 0, done.err
    expected = bsdb(table.drop(columns="y"), table["y"]).to_frame()
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(done.out)), expected, rtol=1e-9)


VARIANTS = {
    "clean": CSV,
    "tabs": csv(TABLE, sep="\t"),
    "pipes": csv(TABLE, sep="|"),
    "spaces": SPACED,
    "aligned with spaces": re.sub(r" (?=[-\d])", "    ", SPACED),
    "spaces and decimal commas": csv(TABLE, sep=" ", decimal=","),
    "semicolons and decimal commas": GERMAN,
    "quoted decimal commas": csv(TABLE, decimal=","),
    "thousands": csv(TABLE.assign(**{"blood pressure": TABLE["blood pressure"].map("{:,.3f}".format)})),
    "gzip": gzip.compress(CSV.encode()),
    "zip": zipped("study.csv", "__MACOSX/._study.csv"),
    "zstd": pa.compress(CSV.encode(), "zstd", asbytes=True),
    "bzip2 at its fastest": bz2.compress(CSV.encode(), 1),
    "bzip2": bz2.compress(CSV.encode()),
    **{
        encoding: CSV.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "old Mac lines": CSV.replace("\n", "\r"),
    "title": "Results of the study\n\n" + CSV,
    "title with commas": "Study 4, site B, spring, 2020, final\n" + CSV,
    "padded title": "Results;;;;;\r\n;;;;;\r\n" + GERMAN,
    "title over spaces": "The results of our big spring study\n" + SPACED,
    "comments": "# exported\n# by hand\n" + CSV,
    "separator line": "sep=;\n" + GERMAN,
    "empty rows": CSV.replace("\n", "\n\n,,,,,\n"),
    "trailing separators": CSV.replace("\n", ",,\n"),
    "trailing separators in data": CSV.replace("\n", ",\n").replace(",\n", "\n", 1),
    "leading empty column": "".join(f",{line}\n" for line in CSV.splitlines()),
    "stray spaces": CSV.replace(",", " , "),
    "all quoted": csv(TABLE, quoting=1),
    "unicode minus": CSV.replace("-", "\u2212"),
    "pandas index": TABLE.to_csv(),
    "shuffled pandas index": TABLE.set_axis(RNG.permutation(99)[:24]).to_csv(),
    "pandas index saved twice": pd.read_csv(io.StringIO(TABLE.to_csv()), keep_default_na=False).to_csv(),
    "R row names saved twice": csv(TABLE.assign(X=range(1, 25))),
    "R write.table": TABLE.set_axis(range(1, 25)).to_csv(sep=" ", index_label=False, quoting=2),
    "R write.table with tabs": TABLE.set_axis(NAMES).to_csv(sep="\t", index_label=False),
    "sample names": csv(TABLE.assign(mouse=NAMES)),
    "sample numbers": csv(TABLE.assign(sample_id=RNG.permutation(24) + 1000)),
    "index and names": TABLE.assign(mouse=NAMES).to_csv(),
    "excel": binary("to_excel", index=False),
    "excel with index, off the corner": binary("to_excel", startrow=2, startcol=1),
    "feather": binary("to_feather"),
    "parquet": binary("to_parquet"),
    "parquet with index": binary("to_parquet", TABLE.set_axis(NAMES)),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_give_the_clean_result(fit, name):
    assert_result(fit(VARIANTS[name]))


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "NaN", "NULL", ".", "-", "#DIV/0!", "None"])
def test_spellings_of_a_missing_value(fit, spelling):
    assert "missing value is in column 'x', line 6" in fit(with_cell("x", spelling)).err
    assert_result(fit(with_cell("x", spelling), "--missing", "drop"), TABLE.drop(4))


def test_what_was_assumed_is_reported(fit):
    assert "column 'mouse' holds sample names" in fit(VARIANTS["sample names"]).err
    assert "'group' ('None', 'ctl', 'sham op')" in fit(CSV).err
    assert "cp1252" in fit(VARIANTS["cp1252"]).err
    assert "--na=-999" in fit(with_cell("x", -999)).err
    assert "'visit' in" in fit(csv(TABLE.assign(visit=range(24)))).err


def test_options_settle_the_rest(fit):
    assert_result(fit(csv(TABLE.assign(tube=RNG.random(24), note="x")), "--id", "TUBE", "--drop", "note", response="Y"))
    assert_result(fit(with_cell("x", -999), "--na=-999", "--missing", "drop"), TABLE.drop(4))
    assert_result(fit("a,b,c,d,e,f\n" + CSV, "--skip", 1))
    russian = TABLE.rename(columns={"größe": "возраст", "x": "давление"})
    assert "--encoding" in fit(csv(russian).encode("cp1251")).err
    assert_result(fit(csv(russian).encode("cp1251"), "--encoding", "cp1251"), russian)
    coded = TABLE.assign(site=[2, 10, 3, 3] * 6)
    assert_result(fit(csv(coded), "--categorical", "site"), coded.astype({"site": "category"}))


def test_a_mark_that_could_be_either_needs_the_option(fit):
    table = pd.DataFrame(RNG.integers(1001, 9999, (20, 3)), columns=["y", "a", "b"])
    text = csv(table.map("{:,}".format), sep="\t")
    assert "--decimal" in fit(text).err
    assert_result(fit(text, "--decimal", "."), table)
    assert_result(fit(text, "--decimal", ","), table / 1000)


NUMBERS = TABLE.iloc[:, :4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.replace("größe", "x", 1), "'x' is both column 2 and column 4"),
        (binary("to_excel", TABLE.rename(columns={"größe": "x"}), index=False), "'x' is both column 2 and column 4"),
        (with_cell("x", "oops"), "'x' seems to hold numbers, but has 'oops' in line 6"),
        (with_cell("x", "1_0"), "has '1_0'"),
        (with_cell("x", "0,5"), "both decimal marks"),
        (csv(TABLE.assign(x=TABLE["x"].rank(method="first").map("{}%".format))), "seems to hold numbers"),
        *[
            (csv(TABLE.assign(x=[form.format(i) for i in range(len(TABLE))])), "'x' seems to hold numbers")
            for form in ("{}-", "{}.5-", "{}.5*", "{}.5 (0.3)", "{}.5±0.3", "≤{}.5", "{}.5 mg/dl")
        ],
        (CSV + "1,2\n", "Line 26 .* has 2 cells"),
        (CSV + "1,2,3,4,ctl,True,7\n", "Line 26 .* has 7 cells"),
        (CSV.replace(",flag", "", 1), "Line 2 .* has 6 cells"),
        (CSV.replace("größe", "", 1), "Column 2 .* no header"),
        (csv(pd.concat([NUMBERS, NUMBERS.sum().to_frame().T])), "holds the sums"),
        (csv(TABLE.assign(mouse=[*NAMES[1:], "Total"])), "ends with 'Total'"),
        (CSV.replace("y", "yield", 1), "Unknown name 'y' in --response"),
        (CSV.splitlines()[0], "no data"),
        (b"", "no data"),
        (CSV.replace("ctl", "c\0tl", 1), "Line 2 .* zero byte"),
        (CSV.encode().replace(b"ctl", b"c\xfftl", 1), "UTF-8, but line 2 is not"),
        (gzip.compress(CSV.encode())[:-20], "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0" + bytes(range(256)), "not a table"),
        (b"PK\x03\x04 not a workbook", "Excel"),
        (b"PAR1 not a table", "Parquet"),
        (b"ARROW1 not a table", "Feather"),
        (zipped("a.csv", "b.csv"), "several files"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "",
)
def test_faults_are_errors_with_their_place(fit, content, message):
    done = fit(content)
    assert (done.status, done.out) == (2, "")
    assert re.search(message, done.err), done.err


def test_one_of_several_sheets_must_be_chosen(fit):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as book:
        TABLE[:9].to_excel(book, sheet_name="pilot", index=False)
        TABLE.to_excel(book, sheet_name="main", index=False)
    assert "--sheet" in fit(buffer.getvalue()).err
    assert_result(fit(buffer.getvalue(), "--sheet", "main"))


def test_a_sheet_of_notes_is_passed_over(fit):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as book:
        pd.Series(["Weighed in May."], name="Read me").to_excel(book, sheet_name="notes", index=False)
        TABLE.to_excel(book, sheet_name="main", index=False)
    assert_result(fit(buffer.getvalue()))


def test_standard_input():
    done = execute(sys.executable, "-m", "bsdb_glmnet", "fit", "-", "--response", "y", "--format", "csv", input=GERMAN)
    done.status, done.out, done.err = done.returncode, done.stdout, done.stderr
    assert_result(done)


@pytest.mark.parametrize("header", [{"index_label": "gene"}, {"index_label": False}, {}])
def test_features_in_rows_and_the_response_in_a_second_file(fit, tmp_path, header):
    named = TABLE.set_axis(NAMES)
    phenotypes = named[["y", "group", "flag"]][2:].sample(frac=1, random_state=0).rename_axis("sample")
    phenotypes.loc["stranger"] = [1.0, "ctl", True]
    phenotypes.to_csv(tmp_path / "phenotypes.csv")
    features = named.iloc[:, 1:4].T.to_csv(sep="\t", **header)
    options = ("--transpose", "--response-file", tmp_path / "phenotypes.csv")
    done = fit(features, *options)
    assert_result(done, NUMBERS[2:])
    assert "(2): 'S00', 'S01'" in done.err
    assert "(1): 'stranger'" in done.err
    assert "groupctl" in fit(features, *options, "--controls", "group").out
    assert "No sample is in both" in fit(features.replace("S", "T"), *options).err
    assert "'S01' is both column" in fit(features.replace("S00", "S01"), *options).err


def test_annotations_beside_features_are_dropped_by_name(fit):
    features = NUMBERS.set_axis(NAMES).T.assign(lineage="Bacteria;Firmicutes;Bacilli").to_csv(index_label="otu")
    assert "Bacteria" in fit(features, "--transpose").err
    assert_result(fit(features, "--transpose", "--drop", "lineage"), NUMBERS)


def test_sample_names_are_matched_as_text(fit, tmp_path):
    names = [f"{i:03}" for i in range(23)] + ["1"]
    NUMBERS[["y"]].assign(id=names)[::-1].to_csv(tmp_path / "y.csv", index=False)
    assert_result(
        fit(csv(NUMBERS.drop(columns="y").assign(id=names)), "--id", "id", "--response-file", tmp_path / "y.csv"),
        NUMBERS,
    )


@pytest.mark.r
@pytest.mark.parametrize(
    "write",
    [
        "saveRDS(d, a[2])",
        "save(d, file = a[2], compress = 'xz')",
        "write.csv(d, a[2])",
        "d$day <- as.Date('2020-01-01') + 1:24; saveRDS(d, a[2])",
        "write.table(d, a[2])",
        "write.csv2(d, a[2])",
    ],
)
def test_files_that_r_wrote(fit, tmp_path, monkeypatch, write):
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    (tmp_path / "clean.csv").write_text(CSV, encoding="utf-8")
    read = "a <- commandArgs(TRUE); d <- read.csv(a[1], check.names = FALSE); d$flag <- d$flag == 'True'"
    rscript(f"{read}; {write}", tmp_path / "clean.csv", tmp_path / "out")
    assert_result(fit((tmp_path / "out").read_bytes()))


@pytest.mark.r
def test_missing_values_that_haven_declared_in_a_saved_table(fit, tmp_path):
    table = NUMBERS[["y", "x"]]
    table.to_csv(tmp_path / "clean.csv", index=False)
    rscript(
        "a <- commandArgs(TRUE); d <- read.csv(a[1]); d$x[2:3] <- c(-99, 900);"
        "d$x <- structure(d$x, na_values = -99, na_range = c(800, Inf),"
        "class = c('haven_labelled_spss', 'haven_labelled', 'vctrs_vctr', 'double')); saveRDS(d, a[2])",
        tmp_path / "clean.csv",
        tmp_path / "out",
    )
    assert_result(fit((tmp_path / "out").read_bytes(), "--missing", "drop"), table.drop([1, 2]))


@pytest.mark.r
def test_r_hears_of_levels_that_look_alike(r_environment):
    code = "library(bsdb); d <- data.frame(a = sin(1:24), g = c('ctl', 'Ctl', 'op')); fit <- bsdb(d, cos(1:24))"
    assert "differ only in letter case" in execute("Rscript", "-e", code, env=r_environment).stderr


@pytest.mark.r
def test_hdis_riboflavin_object(shell):
    options = ("--response", "y", "--targets", "YOAB_at", "--format", "csv")
    tables = [
        pd.read_csv(io.StringIO(shell("fit", riboflavin_file("data", f"riboflavin.{ending}"), *options).out))
        for ending in ("RData", "csv")
    ]
    pd.testing.assert_frame_equal(*tables)
