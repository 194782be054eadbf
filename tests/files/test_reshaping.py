"""The general means for any layout: the header's line, places to leave out, and long tables."""

import numpy as np
import pandas as pd
import pytest

from tests.files.tables import GENES, RESPONSES, SAMPLES, STUDY, Y, advice, assert_fit_of, binary, in_rows

LINES = STUDY.to_csv(index_label="sample", lineterminator="\n").splitlines()
LONG = GENES.rename_axis(index="sample", columns="assay").stack().rename("level").reset_index()
PIVOT = ("--pivot", "sample,assay,level")


def text(*lines):
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("write", ["to_csv", "to_excel"])
def test_skip_is_obeyed_where_the_next_line_looks_more_like_a_header(fit, write):
    header, better = ["", "", *STUDY], ["name", "plate", *(f"Gene {j}" for j in range(13))]
    rows = pd.DataFrame([["Study 4", *[""] * 14], header, better, *([name, 7, *row] for name, row in STUDY.iterrows())])
    content = binary(write, rows, header=False, index=False)
    assert_fit_of(fit(content, "--skip", 1, *advice(fit(content, "--skip", 1), "--drop")))


def test_a_title_below_what_is_skipped_is_still_no_header(fit):
    assert_fit_of(fit(text("Study 4", "Weighed in May", *LINES), "--skip", 1))


def test_a_header_below_another_is_pointed_out(fit):
    content = text(",".join(["name", *(f"Gene {j}" for j in range(13))]), *LINES)
    assert_fit_of(fit(content, *advice(fit(content), "--skip")))


def test_a_response_in_a_row_or_a_column_is_pointed_out(fit):
    assert fit(in_rows()).err.endswith("pass --transpose.\n")
    assert_fit_of(fit(in_rows(), "--transpose"))


@pytest.mark.parametrize("option", ["--drop", "--drop-samples"])
def test_lines_and_columns_go_by_position(fit, option):
    table = STUDY.assign(plate=7.5, well=np.arange(24) % 5)
    lines = table.to_csv(lineterminator="\n").splitlines()
    content = text(lines[0], lines[5].replace("S04", "LOD"), "calibrated,1", *lines[1:])
    assert_fit_of(fit(content, option, "lines 2-3,columns 15-16"))
    assert "nothing to leave out in 'column 17'" in fit(content, option, "lines 2-3,column 17").err


def test_positions_are_those_of_the_file_when_it_is_turned(fit):
    content = in_rows(table=pd.concat([Y.rename("order"), STUDY], axis=1), before={"score": 8.25})
    assert_fit_of(fit(content, "--transpose", "--drop", "line 2,column 2"))


def test_a_line_of_the_wrong_length_can_be_left_out(fit):
    content = text(*LINES[:9], "recalibrated,1", *LINES[9:])
    assert_fit_of(fit(content, *advice(fit(content), "--drop")))


def test_a_name_comes_before_a_position(fit):
    table = STUDY.set_axis([f"line {i}" for i in range(24)]).rename(columns={"G5": "column 2"})
    done = fit(table.to_csv(), "--drop-samples", "line 3", "--drop", "column 2")
    assert_fit_of(done, STUDY.drop(index="S03", columns="G5"))


@pytest.mark.parametrize("write", ["to_csv", "to_parquet"])
def test_a_long_table_offers_what_describes_its_samples(fit, write):
    arm = pd.Series(["a", "b"] * 12, SAMPLES, name="arm")
    table = LONG.join(Y, on="sample").join(arm, on="sample").assign(lod=LONG["assay"].str.len())
    content = binary(write, table.iloc[np.r_[:12, 287:11:-1]], index=False)
    assert_fit_of(fit(content, *PIVOT))
    assert_fit_of(fit(content, *PIVOT, "--controls", "arm"), GENES.assign(arm=arm, y=Y), controls=["arm"])
    assert_fit_of(fit(content, *advice(fit(content, response="G1"), "--pivot")))


def test_a_long_response_file(fit, second):
    traits = STUDY[["G0", "y"]].rename_axis(index="sample", columns="trait").stack().rename("value")
    files = GENES.to_csv(), *second(traits.to_csv(sep=";", decimal=","))
    assert_fit_of(fit(*files, *advice(fit(*files), "--pivot")))


def test_gaps_and_repeats_in_a_long_table(fit, second):
    options = (*PIVOT, *second(RESPONSES))
    assert_fit_of(fit(LONG.drop(13).to_csv(index=False), *options, "--missing", "drop"), STUDY.drop("S01"))
    content = pd.concat([LONG, LONG[13:14].assign(level=4.0)]).to_csv(index=False)
    averaged = STUDY.copy()
    averaged.loc["S01", "G1"] = (STUDY.loc["S01", "G1"] + 4) / 2
    assert_fit_of(fit(content, *options, *advice(fit(content, *options), "--repeated")), averaged)
    assert_fit_of(fit(content, *options, "--repeated", "first"))
    assert_fit_of(fit(content, *options, "--drop-samples", "S01"), STUDY.drop("S01"))
    wordy = (pd.concat([LONG, LONG[13:14].assign(level="low")]).to_csv(index=False), *options)
    assert_fit_of(fit(*wordy, *advice(fit(*wordy, "--repeated", "mean"), "--repeated")))
    assert "takes three columns" in fit(content, "--pivot", "assay,level").err
