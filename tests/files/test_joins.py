"""Two files are joined on what names their samples, and never against what they share."""

import numpy as np
import pandas as pd
import pytest

from tests.files.tables import GENES, RESPONSES, SAMPLES, Y, advice, assert_fit_of, in_rows

ORDER = np.random.default_rng(4).permutation(24)
NUMBERS = np.arange(24) * 3 + 100
OURS, THEIRS = GENES.reset_index(drop=True), Y.to_frame().reset_index(drop=True)


def numbered(table, header=""):
    """As R's write.csv saves it."""
    return table.set_axis(range(1, 25)).to_csv(index_label=header)


@pytest.mark.parametrize("header", ["", "X", "Unnamed: 0", "id"])
@pytest.mark.parametrize("column", ["mouse", "mouse_id"])
def test_a_shared_column_overrules_row_numbers(fit, second, header, column):
    ours, theirs = (table.assign(**{column: NUMBERS}) for table in (OURS, THEIRS))
    files = numbered(ours, header), *second(numbered(theirs.iloc[ORDER], header))
    done = fit(*files)
    assert_fit_of(fit(*files, *advice(done, "(?<=pass )--id")) if done.status else done)


def test_so_do_the_same_numbers_under_two_headers(fit, second):
    files = numbered(OURS.assign(mouse=NUMBERS)), *second(numbered(THEIRS.assign(animal=NUMBERS).iloc[ORDER]))
    done = fit(*files)
    assert_fit_of(fit(*files, *advice(done, "(?<=pass )--id"), *advice(done, "(?<=mouse )--response-id")))


def test_row_numbers_are_not_taken_for_the_other_files_sample_numbers(fit, second):
    done = fit(numbered(OURS.assign(mouse=np.arange(1, 25)).iloc[ORDER]), *second(numbered(THEIRS, "id")))
    assert (done.status, "--id mouse --response-id id" in done.err) == (2, True)


@pytest.mark.parametrize("shared", [list("FM") * 12, np.linspace(20.5, 70, 24)])
def test_any_shared_column_can_speak_against_row_numbers(fit, second, shared):
    ours, theirs = OURS.assign(about=shared), THEIRS.assign(about=shared)
    assert "their column 'about' says" in fit(numbered(ours), *second(numbered(theirs.iloc[ORDER]))).err
    assert_fit_of(fit(numbered(ours), *second(numbered(theirs.round(2)))), ours.assign(y=THEIRS["y"]))


def test_row_numbers_alone_join_with_a_warning(fit, second):
    done = fit(numbered(OURS), *second(numbered(THEIRS)))
    assert_fit_of(done)
    assert "matched on row numbers" in done.err


def test_a_disagreement_under_real_names_is_reported(fit, second):
    ours = GENES.assign(sex=list("FM") * 12).to_csv()
    swapped, coded = (Y.to_frame().assign(sex=sex).to_csv() for sex in (list("MF" + "FM" * 11), [2, 1] * 12))
    assert "disagree on 'sex' for 2 samples" in fit(ours, *second(swapped)).err
    assert "disagree on" not in fit(ours, *second(coded)).err


@pytest.mark.parametrize(("header", "first"), [(",y", ""), (",y", "NA"), (",y", "case"), ("y", "NA"), ("y", "case")])
def test_a_lone_response_whose_first_row_has_no_number(fit, second, header, first):
    y = pd.Series(["case", "control", "control"] * 8, SAMPLES).mask(Y.index == "S00", first)
    labels = second(f"{header}\n{y.to_csv(header=False)}")
    done = fit(GENES[["G0"]].to_csv(), *labels, "--missing", "drop", "--family", "binomial")
    assert (done.status, "is the header" in done.err) == (0, False), done.err


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("{} Peak area", "{}"), ("{}", "LFQ intensity {}"), ("run 2/{}_R1.bam", "{}"), ("{}.mzML Area", "{}.raw")],
)
def test_an_affix_that_all_names_share(fit, second, ours, theirs):
    done = fit(in_rows(table=GENES.rename(ours.format)), "--transpose", *second(Y.rename(theirs.format)[::-1].to_csv()))
    assert_fit_of(done)
    assert f"'{ours.format('S00')}' of" in done.err


@pytest.mark.parametrize(("ours", "theirs"), [("mouse{}", "rat{}"), ("{}_tumour", "{}_normal"), ("S10{}", "{}")])
def test_names_that_differ_in_more_stay_apart(fit, second, ours, theirs):
    first, other = (
        table.set_axis([form.format(i) for i in range(24)]).to_csv(index_label="sample")
        for table, form in ((GENES, ours), (Y, theirs))
    )
    assert "No sample is in both" in fit(first, *second(other)).err


def test_a_name_is_not_cut_down_to_a_row_number(fit, second):
    ours = GENES.set_axis([f"S{i + 1}" for i in ORDER]).to_csv()
    assert "No sample is in both" in fit(ours, *second(numbered(THEIRS))).err


def test_a_file_that_lies_the_wrong_way_is_named(fit, second):
    assert fit(in_rows(table=GENES), *second(RESPONSES)).err.endswith("Pass --transpose.\n")
    assert fit(GENES.to_csv(), "--transpose", *second(RESPONSES)).err.endswith("Leave out --transpose.\n")
    assert_fit_of(fit(GENES.to_csv(), *second(RESPONSES)))


def test_names_under_unusual_headers_can_be_stated(fit, second):
    ours, theirs = OURS.assign(tube=NUMBERS), THEIRS.assign(vial=NUMBERS).iloc[ORDER]
    files = ours.to_csv(index=False), *second(theirs.to_csv(index=False))
    assert fit(*files).err.endswith("Name their column with --id.\n")
    assert fit(*files, "--id", "tube").err.endswith("Name their column with --response-id.\n")
    assert_fit_of(fit(*files, "--id", "tube", "--response-id", "vial"))


def test_a_trait_named_like_the_response_is_no_predictor(fit, second):
    ours = pd.DataFrame({"FID": 0, "IID": SAMPLES, "PAT": 0, "MAT": 0, "PHENOTYPE": Y}).join(GENES)
    theirs = second(Y.rename("phenotype").to_csv())
    assert_fit_of(fit(ours.to_csv(index=False), *theirs, response="phenotype"))
