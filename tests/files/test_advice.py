"""What is doubtful is named, and the remedy in a message works when it is followed."""

import numpy as np
import pandas as pd
import pytest

from bsdb_glmnet import FileWarning, InputError, bsdb, load_example
from bsdb_glmnet.cli.fit import fit as fit_command
from bsdb_glmnet.cli.inputs import read_inputs
from bsdb_glmnet.files.samples.oddities import far_rows, missing_codes, whole_rows
from tests.files.tables import GENES, RESPONSES, SAMPLES, STUDY, Y, advice, assert_fit_of, binary, in_rows
from tests.helpers import riboflavin_file

RNG = np.random.default_rng(2)
COUNTS = pd.DataFrame(RNG.poisson(RNG.integers(200, 900, 13), (24, 13)), SAMPLES, STUDY.columns)


@pytest.mark.parametrize(
    ("table", "annotations"),
    [
        (STUDY, {"locus no": RNG.integers(100, 90_000, 13)}),
        (STUDY, {"copies, mean": RNG.integers(5, 12, 13)}),
        (STUDY, {"from": RNG.uniform(1e3, 1e4, 13), "to": RNG.uniform(1e3, 1e4, 13)}),
        (COUNTS, {"exons": RNG.integers(1, 20, 13)}),
    ],
    ids=["large", "whole", "two", "small"],
)
def test_an_unknown_numeric_annotation_is_named(fit, table, annotations):
    text = in_rows(table=table, before=annotations)
    done = fit(text, "--transpose")
    assert "unlike the others" in done.err
    assert_fit_of(fit(text, "--transpose", *advice(done, "--drop")), table)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("place", [0, 11])
def test_an_unknown_row_of_codes_is_named(fit, named, place):
    codes = pd.DataFrame([RNG.integers(1, 8, 13)], ["scale type"], STUDY.columns)
    text = pd.concat([STUDY[:place], codes, STUDY[place:]]).to_csv(index=named)
    assert_fit_of(fit(text, *advice(fit(text), "--drop-samples")))


@pytest.mark.parametrize("label", ["Total", "all"])
def test_totals_can_be_left_out(fit, label):
    table = pd.concat([STUDY, STUDY.sum().to_frame(label).T])
    assert_fit_of(fit(table.to_csv(), *advice(fit(table.to_csv()), "--drop-samples")))
    text = in_rows(table=table)
    assert_fit_of(fit(text, "--transpose", *advice(fit(text, "--transpose"), "--drop")))


@pytest.mark.parametrize(("title", "summary"), [("AveExpr", "mean"), ("all", "sum"), ("Median", "median")])
def test_a_summary_before_the_samples_is_named(fit, title, summary):
    text = in_rows(before={title: STUDY.agg(summary).round(4)})
    assert_fit_of(fit(text, "--transpose", *advice(fit(text, "--transpose"), "--drop")))


def test_further_missing_values_among_arrows_types(fit):
    table = STUDY.assign(G2=STUDY["G2"].mask(Y.index == "S04", -9)).reset_index(names="sample")
    content = binary("to_feather", table.convert_dtypes(dtype_backend="pyarrow"))
    assert_fit_of(fit(content, "--na=-9", "--na", "gone", "--max-missing", 0), STUDY.drop(columns="G2"))


def test_a_row_of_words_among_the_samples_can_be_left_out(fit):
    text = pd.concat([STUDY[:9], pd.DataFrame("see note", ["batch 2"], STUDY.columns), STUDY[9:]]).to_csv()
    assert_fit_of(fit(text, *advice(fit(text), "--drop-samples")))


@pytest.mark.parametrize("column", ["y", "G3"])
@pytest.mark.parametrize("code", [-9, -1, 99, 999.9, -888, 9998, 1000, -999])
def test_a_repeated_round_value_far_out_is_named(fit, column, code):
    table = STUDY.copy()
    table.loc[["S02", "S11"], column] = code
    done = fit(table.to_csv())
    assert f"'{column}' holds {code} " in done.err
    assert_fit_of(fit(table.to_csv(), *advice(done, "--na"), "--missing", "drop"), STUDY.drop(["S02", "S11"]))


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([1, 2, 3, 4, 5] * 4 + [98, 99, 99], [99]),
        ([0, 1, 2] * 7 + [9, 9], [9]),
        ([*range(110, 140), 0, 0], [0]),
        ([*range(70, 100), 99], []),
        ([0, 1, 10, 100] * 6, []),
        ([0, 1] * 9, []),
        ([-1, 1] * 9, []),
        ([*range(-9, 9), -9], []),
    ],
)
def test_codes_are_told_from_measurements(values, codes):
    assert list(missing_codes(np.array(values, float)[:, None])) == codes


def assert_nothing_odd(values):
    assert (far_rows(values).sum(), whole_rows(values).sum(), missing_codes(values)) == (0, 0, {})


def test_ordinary_data_are_not_odd():
    rng = np.random.default_rng(3)
    means = np.exp(rng.normal(1, 3, 3000) + rng.normal(0, 0.5, (40, 1)))
    counts = rng.negative_binomial(1, 1 / (1 + means)).astype(float)
    for values in (counts, np.log2(counts + 1), counts / counts.sum(axis=1, keepdims=True)):
        assert_nothing_odd(values)
    assert_nothing_odd(load_example("diabetes")[0].to_numpy())


@pytest.mark.parametrize(
    "name", ["data/riboflavin.csv", *map("designs/{}.csv.gz".format, ["eye", "colon", "throat", "wheat"])]
)
def test_real_tables_are_read_without_a_warning(recwarn, name):
    path = riboflavin_file(name)
    response = "otu4194" if "throat" in name else "y"
    read_inputs(fit_command.make_context("fit", [str(path), "--response", response]).params)
    assert [str(each.message) for each in recwarn if "holds sample names" not in str(each.message)] == []


def test_real_genotypes_are_not_odd():
    assert_nothing_odd(np.load(riboflavin_file("designs", "mice.npz"))["genotypes"][:, ::10].astype(float))


@pytest.mark.parametrize("title", ["remark", "what it's for, roughly"])
def test_a_text_annotation(fit, second, title):
    notes = {title: ["", "a kinase", "NA", *["unknown function"] * 9]}
    text = in_rows(before={title: [*notes[title], "x"]})
    done = fit(text, "--transpose")
    assert done.status == 2
    assert_fit_of(fit(text, "--transpose", *advice(done, "--drop")))
    assert_fit_of(fit(in_rows(table=GENES, before=notes), "--transpose", *second(RESPONSES)))


@pytest.mark.parametrize("turned", [True, False])
def test_repeated_symbols(fit, turned):
    table = STUDY.rename(columns={"G5": "G2", "G9": "G2"})
    file = (in_rows(table=table), "--transpose") if turned else (table.to_csv(),)
    others, probes = STUDY.drop(columns=["G5", "G9"]), STUDY[["G2", "G5", "G9"]]
    assert_fit_of(fit(*file, *advice(fit(*file), "--repeated")), others.assign(G2=probes.mean(axis=1)))
    assert_fit_of(fit(*file, "--repeated", "sum"), others.assign(G2=probes.sum(axis=1)))
    assert_fit_of(fit(*file, "--repeated", "first"), others)
    assert_fit_of(fit(*file, "--repeated", "rename"), STUDY.rename(columns={"G5": "G2.1", "G9": "G2.2"}))
    assert_fit_of(fit(*file, "--drop", "G2"), others.drop(columns="G2"))


@pytest.mark.parametrize("options", [[], ["--missing", "drop"]])
@pytest.mark.parametrize("filled", [0, 3])
def test_an_empty_column(fit, options, filled):
    text = STUDY.assign(**{"blood, fasting": Y[:filled], "spare": np.nan}).to_csv()
    assert_fit_of(fit(text, *options, *advice(fit(text, *options), "--drop")))


def test_many_columns_with_gaps(fit):
    table = STUDY.copy()
    for j in range(10):
        table.iloc[2 * j : 2 * j + 6, j] = np.nan
    table.iloc[0, 11] = np.nan
    done = fit(table.to_csv())
    followed = fit(table.to_csv(), *advice(done, "--max-missing"), *advice(done, "--missing"))
    assert_fit_of(followed, STUDY.iloc[1:, 10:])


def test_python_names_an_empty_column():
    with pytest.raises(InputError, match=r"only missing values in column 'G3' of X.*leave out 'G3'\.$"):
        bsdb(GENES.assign(G3=np.nan), Y, missing="drop")


def test_fractions_in_the_first_column(fit, second):
    table = GENES.set_axis([f"{value:.2f}" for value in RNG.uniform(100, 900, 12)], axis=1)
    file = (in_rows("peak", table), "--transpose", *second(RESPONSES))
    assert_fit_of(fit(*file, *advice(fit(*file), "--id")), table.assign(y=Y))


def test_the_response_file_has_options_of_its_own(fit, second):
    genes = GENES.to_csv()
    russian = Y.to_frame().assign(возраст=1, давление=2).to_csv().encode("cp1251")
    assert "--response-encoding" in fit(genes, *second(russian)).err
    assert_fit_of(fit(genes, *second(russian), "--response-encoding", "cp1251"))
    odd = Y.to_csv(sep=":", decimal=",", index_label="tube")
    assert_fit_of(
        fit(genes, *second("a:b\n" + odd), "--response-sep", ":", "--response-skip", 1, "--response-decimal", ",")
    )
    assert "--response-skip" in fit(genes, *second(RESPONSES + "1,2,3,4\n")).err
    assert_fit_of(fit(genes, *second(in_rows("trait", Y.to_frame())), "--response-transpose"))
    coded = second(Y.mask(Y.index == "S01", GENES.iloc[5, 5]).to_csv())
    assert_fit_of(fit(genes, *coded, "--response-na", GENES.iloc[5, 5], "--missing", "drop"), STUDY.drop("S01"))
    numbered = second(Y.to_frame().assign(tube=range(24)).to_csv(index=False))
    assert_fit_of(fit(GENES.set_axis(range(24)).to_csv(index_label="id"), *numbered, "--response-id", "tube"))
    book = second(binary("to_excel", Y, sheet_name="traits"))
    assert_fit_of(fit(binary("to_excel", GENES), *book, "--response-sheet", "traits"))
    assert "which is not given" in fit(genes, "--response-skip", 1).err


@pytest.mark.usefixtures("among_samples")
def test_skip_that_was_meant_for_the_response_file(shell):
    done = shell(
        "fit", "expr.tsv", "--transpose", "--response-file", "cbio_clinical.txt", "--response", "y", "--skip", 4
    )
    assert "--response-skip" in done.err


@pytest.mark.parametrize(
    "twin", ["Café au lait", "café\u00a0au lait", "café  au lait", "cafe\u0301 au lait", "café au\u200b lait"]
)
@pytest.mark.parametrize("dtype", [object, "category"])
def test_levels_that_look_alike(twin, dtype):
    drink = pd.Series(["café au lait", twin, "tea"] * 8, SAMPLES, dtype)
    with pytest.warns(FileWarning, match="'drink' has levels that differ only") as caught:
        fit = bsdb(GENES.assign(drink=drink), Y, targets="drink")
    assert len(fit.params) == 2
    assert sum(each.category is FileWarning for each in caught) == 1


@pytest.mark.usefixtures("among_samples")
def test_the_shell_warns_once_of_levels_that_look_alike(shell):
    errors = [
        shell("fit", name, "--response", "y", "--targets", "G1").err for name in ("levels.csv", "levels_clean.csv")
    ]
    assert [text.count("differ only in letter case") for text in errors] == [1, 0]


def test_a_separator_that_is_not_detected(fit):
    content = STUDY.rename(index="{}, cage 4".format).to_csv(sep=":")
    assert "--sep" in fit(content).err
    assert "--sep must be one character" in fit(content, "--sep", "colon").err
    assert_fit_of(fit(content, "--sep", ":"))


def test_a_stated_decimal_mark_that_does_not_fit(fit):
    assert "Check --decimal" in fit(STUDY.to_csv(sep=";"), "--decimal", ",").err
    assert_fit_of(fit(STUDY.to_csv(sep=";"), "--decimal", "."))


@pytest.mark.parametrize(("encoding", "title"), [("cp1252", "größe"), ("cp1250", "věk"), ("mac_roman", "größe")])
def test_a_code_page_is_shown_with_its_reading(fit, encoding, title):
    table = STUDY.rename(columns={"G2": title})
    content = table.to_csv().encode(encoding)
    assert f"'{title}'" in fit(content).err
    assert_fit_of(fit(content, "--encoding", encoding), table)


def test_an_encoding_that_does_not_fit(fit):
    table = STUDY.rename(columns={"G2": "größe"})
    assert "Name its encoding with --encoding" in fit(table.to_csv(), "--encoding", "ascii").err
    assert_fit_of(fit(table.to_csv(), *advice(fit(table.to_csv(), "--encoding", "western"), "--encoding")), table)


def test_a_column_that_counts_the_rows(fit):
    table = STUDY.assign(visit=range(24))
    assert "pass it to --id, --drop or --categorical" in fit(table.to_csv()).err
    assert_fit_of(fit(table.to_csv(), "--id", "visit"))
    assert_fit_of(fit(table.to_csv(), "--drop", "visit"))


def test_a_feature_without_a_name_can_be_left_out(fit):
    content = in_rows(table=STUDY.rename(columns={"G3": ""}))
    assert "now called 'line 5'" in fit(content, "--transpose").err
    assert_fit_of(fit(content, "--transpose", "--drop", "line 5"), STUDY.drop(columns="G3"))


def test_repeated_columns_of_text(fit):
    table = STUDY.assign(arm=["a", "b"] * 12, again=["a", "b", "c"] * 8)
    content = table.rename(columns={"again": "arm"}).to_csv()
    assert_fit_of(fit(content, *advice(fit(content, "--repeated", "mean"), "--repeated")), table.drop(columns="again"))


def test_a_name_in_two_letter_cases(fit):
    content = STUDY.assign(Age=Y, AGE=Y**2).to_csv()
    assert "exact letter case" in fit(content, "--categorical", "age").err
    assert_fit_of(fit(content, "--drop", "AGE,Age"))


def test_a_stray_word_among_numbers(fit):
    content = STUDY.assign(G2=STUDY["G2"].astype(object).mask(Y.index == "S07", "low")).to_csv()
    assert_fit_of(fit(content, *advice(fit(content), "--drop-samples")), STUDY.drop("S07"))
    assert_fit_of(fit(content, "--na", "low", "--missing", "drop"), STUDY.drop("S07"))


def test_a_sample_that_is_not_named_like_the_others(fit):
    content = in_rows(table=STUDY.rename({"S07": "Pool"}))
    assert_fit_of(fit(content, "--transpose", *advice(fit(content, "--transpose"), "--drop")), STUDY.drop("S07"))
