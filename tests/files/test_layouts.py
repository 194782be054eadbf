"""The field's layouts give the clean table's result."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest

from tests.files.tables import GENES, RESPONSES, SAMPLES, STUDY, Y, assert_fit_of, binary, in_rows

NUMBERS = np.arange(13) * 7919 % 1000 + 100
WITH_Y = "--transpose --response-file y.csv --response y"


@pytest.mark.parametrize(
    ("faulty", "clean"),
    [
        ("entrez.tsv --transpose --response G2", "expr.tsv --transpose --response G2"),
        ("v12.gct --transpose --response G2", "expr.tsv --transpose --response G2"),
        ("fred.csv --response y", "fred_clean.csv --response y"),
        ("minus9.raw --response PHENOTYPE --missing drop", "minus9_clean.raw --response PHENOTYPE --missing drop"),
        *[
            (f"{name} --response y", "clean.csv --response y")
            for name in ("eid.csv", "cbio_single.txt", "data.dta", "data.feather", "units_row.csv")
        ],
        *[
            (command, "clean.csv --response y")
            for command in (
                f"series_matrix.txt {WITH_Y}",
                f"series_matrix.txt {WITH_Y} --skip 9",
                "series_matrix.txt --response y",
                "expr.tsv --transpose --response-file cbio_clinical.txt --response y",
                "expr.tsv --transpose --response-file cbio_clinical.txt --response y --response-skip 4",
                "expr.tsv --transpose --response-file series_matrix.txt --response y",
            )
        ],
        (f"nir_rows.csv {WITH_Y}", f"nir_rows.csv {WITH_Y} --id wavelength"),
        ("empty_column.csv --response y --drop G3", "empty_column_clean.csv --response y"),
    ],
)
@pytest.mark.usefixtures("among_samples")
def test_saved_samples_give_their_clean_twins_result(shell, faulty, clean):
    ours, theirs = (shell("fit", *command.split(), "--format", "csv", "--n-jobs", 1) for command in (faulty, clean))
    assert (ours.status, theirs.status) == (0, 0), ours.err
    assert ours.out == theirs.out


def gct(version, sizes, text):
    return f"#{version}\n" + "\t".join(map(str, sizes)) + "\n" + text


COUNTED = {"Chr": "1;1;X", "Start": NUMBERS, "End": NUMBERS + 99, "Strand": "+", "Length": NUMBERS}
TRAW = pd.DataFrame({"CHR": 1, "SNP": list(STUDY), "(C)M": 0, "POS": NUMBERS, "COUNTED": "A", "ALT": "G"}, list(STUDY))
FEATURES_IN_ROWS = {
    "GCT 1.2": gct(1.2, (13, 24), in_rows("NAME", before={"Remark": NUMBERS})),
    "GCT 1.3": gct(1.3, (13, 24, 2, 0), in_rows("id", before={"pr_rank": NUMBERS, "pr_note": "x"})),
    "featureCounts": '# Program:featureCounts v2.0.1; Command:"featureCounts" "-a" "a, b.gtf" \n'
    + in_rows("Geneid", before=COUNTED),
    "cBioPortal": in_rows("Hugo_Symbol", before={"Entrez_Gene_Id": NUMBERS}),
    "OTU table": "# Constructed from biom file\n" + in_rows("#OTU ID", after={"taxonomy": "k__Bacteria; p__X; c__"}),
    "ranks": in_rows("OTU_ID", after={"Kingdom": "Bacteria", "Genus": ["Bacillus", *[""] * 12], "Confidence": 0.9}),
    "PLINK .traw": TRAW.join(STUDY.T).to_csv(sep="\t", index=False),
    "GEO DataSet": '^DATASET = GDS0\n!dataset_title = A 5" rat\n#ID_REF = probe\n!dataset_table_begin\n'
    + in_rows("ID_REF", before={"IDENTIFIER": "x"})
    + "!dataset_table_end\n",
}


@pytest.mark.parametrize("name", FEATURES_IN_ROWS)
@pytest.mark.parametrize("options", [[], ["--transpose"]])
def test_layouts_with_features_in_rows(fit, name, options):
    assert_fit_of(fit(FEATURES_IN_ROWS[name], *options))


@pytest.mark.parametrize("title", ["gene_length", "Gene Length", "Position", "start_position", "ENTREZID", "row m/z"])
def test_numeric_annotations_are_known_by_name(fit, title):
    done = fit(in_rows(before={title: NUMBERS}), "--transpose")
    assert_fit_of(done)
    assert f"not samples: '{title}'" in done.err


def test_a_short_name_among_the_samples_is_a_sample(fit):
    assert_fit_of(fit(in_rows(table=STUDY.rename({"S07": "MZ"})), "--transpose"))


def test_saved_row_numbers_before_the_features_names(fit):
    assert_fit_of(fit(STUDY.T.reset_index(names="gene").to_csv(), "--transpose"))


def test_annotations_in_a_typed_file(fit):
    table = STUDY.T.assign(Length=NUMBERS, Description="x")
    assert_fit_of(fit(binary("to_parquet", table), "--transpose"))


def test_counts_of_no_gene_are_left_out(fit):
    assert_fit_of(fit(in_rows(table=STUDY.assign(__no_feature=Y * 1000, N_unmapped=Y)), "--transpose"))


def test_a_gene_without_a_symbol_goes_by_its_number(fit):
    text = in_rows("Hugo_Symbol", before={"Entrez_Gene_Id": NUMBERS}).replace("\nG0\t", "\n\t")
    assert_fit_of(fit(text), STUDY.rename(columns={"G0": "100"}))


def test_samples_that_are_bam_files_match_their_plain_names(fit, second):
    table = GENES.rename("/data/run 1/{}.sorted.bam".format)
    about = {key: value if isinstance(value, str) else value[:12] for key, value in COUNTED.items()}
    assert_fit_of(fit(in_rows("Geneid", table, about), *second(RESPONSES)))


def series_matrix(table):
    def line(label, cells):
        return "\t".join([label, *(f'"{cell}"' for cell in cells)]) + "\n"

    accessions = [f"GSM{i}" for i in range(24)]
    pairs = [(f"y: {y}", f"sex: {'FM'[i % 2]}")[:: 1 if i % 5 else -1] for i, y in enumerate(Y)]
    return (
        '!Series_summary\t"Rats, 5" long; fed, weighed, and then some"\n' * 60
        + line("!Sample_title", SAMPLES)
        + line("!Sample_geo_accession", accessions)
        + "".join(line("!Sample_characteristics_ch1", cells) for cells in zip(*pairs, strict=True))
        + "!series_matrix_table_begin\n"
        + in_rows("ID_REF", table.set_axis(accessions))
        + "!series_matrix_table_end\n"
    )


def test_a_series_matrix_offers_its_characteristics(fit):
    content = gzip.compress(series_matrix(GENES).encode())
    assert_fit_of(fit(content))
    assert_fit_of(fit(content, "--controls", "sex"), STUDY.assign(sex=list("FM") * 12), controls=["sex"])
    assert "Did you mean 'sex'" in fit(content, response="sexx").err
    assert "cut short" in fit(series_matrix(GENES)[:-40]).err


def test_a_series_matrix_without_values_serves_as_the_response_file(fit, second):
    empty = series_matrix(GENES.iloc[:, :0])
    assert "--response-file" in fit(empty).err
    done = fit(in_rows(table=GENES), "--transpose", *second(empty))
    assert_fit_of(done)
    assert "matched on 'title'" in done.err


def test_a_gct_file_offers_its_rows_about_the_samples(fit):
    table = pd.concat([Y, pd.Series(["a", "b"] * 12, SAMPLES, name="plate"), GENES], axis=1)
    text = gct(1.3, (12, 24, 1, 2), in_rows("id", table, {"rank": ["na", "na", *NUMBERS[:12]]}))
    assert_fit_of(fit(text))
    assert "declares 12 x 24 values, but has 11 x 24" in fit(text[: text.index("G11")]).err


def test_cbioportal_samples_are_matched_on_the_column_that_agrees(fit, second):
    clinical = pd.DataFrame({"PATIENT_ID": [f"P{i}" for i in range(24)], "SAMPLE_ID": SAMPLES, "y": Y.astype(object)})
    clinical.loc["S03", "y"] = "[Not Available]"
    text = (
        "#Patient\tSample\tScore\n" * 2 + "#STRING\tSTRING\tNUMBER\n#1\t1\t1\n" + clinical.to_csv(sep="\t", index=False)
    )
    assert_fit_of(fit(in_rows("Hugo_Symbol", GENES), *second(text), "--missing", "drop"), STUDY.drop("S03"))


def test_row_numbers_never_stand_in_for_names_that_differ(fit, second):
    files = GENES.assign(mouse=SAMPLES), Y.to_frame().assign(rat=[name.lower() + "x" for name in SAMPLES])
    ours, theirs = (table.reset_index(drop=True).to_csv() for table in files)
    assert "No sample is in both" in fit(ours, *second(theirs)).err


SNPS = (GENES > 8).astype(int).add(GENES > 9).add_suffix("_A")
SEX = pd.Series([1, 2, 2] * 8, SAMPLES)


def raw(phenotype, sex=SEX):
    family = {"FID": np.arange(24) // 3, "IID": [1, 2, 3] * 8, "PAT": [0, 0, 1] * 8, "MAT": [0, 0, 2] * 8}
    return pd.DataFrame(family, SAMPLES).assign(SEX=sex, PHENOTYPE=phenotype).join(SNPS).to_csv(sep=" ", index=False)


def test_plinks_pedigree_is_no_predictor_and_its_codes_are_missing(fit):
    expected = pd.concat([SEX.rename("SEX"), SNPS, Y], axis=1)
    text = raw(Y.mask(Y.index == "S04", -9), SEX.mask(SEX.index == "S09", 0))
    assert "missing value" in fit(text, response="PHENOTYPE").err
    assert_fit_of(fit(text, "--missing", "drop", response="PHENOTYPE"), expected.drop(["S04", "S09"]))


@pytest.mark.parametrize(("codes", "dropped"), [([0, 1, 2, 2], "Dropped 6 rows"), ([0, 1, 1, 0], None)])
def test_zero_is_missing_only_beside_controls_and_cases(fit, codes, dropped):
    done = fit(raw(codes * 6), "--missing", "drop", response="PHENOTYPE")
    assert done.status == 0
    assert re.findall(r"Dropped \d+ rows", done.err) == [dropped] * bool(dropped)


def test_plinks_phenotype_file_is_matched_on_family_and_individual(fit, second):
    phenotypes = pd.DataFrame({"#FID": np.arange(24) // 3, "IID": [1, 2, 3] * 8, "y": Y.mask(Y.index == "S04", -9)})
    done = fit(raw(-9), *second(phenotypes[::-1].to_csv(sep="\t", index=False)), "--missing", "drop")
    assert_fit_of(done, pd.concat([SEX.rename("SEX"), SNPS, Y], axis=1).drop("S04"))


def under_header(*rows, first="sample"):
    header, body = STUDY.to_csv(index_label=first, lineterminator="\n").split("\n", 1)
    return "\n".join([header, *(",".join(map(str, row)) for row in rows), body])


@pytest.mark.parametrize(
    "text",
    [
        under_header(["", *["mg/l"] * 12, "kg"]),
        under_header(["", *(f"[u{j}]" for j in range(13))]),
        under_header(["name", *(f"Level of gene {j}" for j in range(12)), "Outcome"], ["", *["%"] * 12, 1]),
        under_header(["", "cm", *[""] * 12]),
        under_header(["factors", *[0, 1] * 6, 1], ["transform", *[5] * 13], first="sasdate"),
        under_header(["#q2:types", *["numeric"] * 13], first="#SampleID"),
        "," + "blood," * 12 + "outcome\n" + under_header(),
        under_header() + "# end of export\nSource: the laboratory\n",
        "Trial 4\n" + ("#id" + ",a marker" * 13 + "\n") * 2 + under_header(),
    ],
    ids=[
        "units",
        "distinct units",
        "descriptions",
        "one unit",
        "FRED-QD",
        "QIIME 2",
        "groups above",
        "notes below",
        "title",
    ],
)
def test_rows_about_the_columns_are_no_samples(fit, text):
    assert_fit_of(fit(text))


def test_a_first_sample_with_gaps_or_a_stray_word_is_not_taken_for_units(fit):
    assert "missing value" in fit(under_header(["S99", *["NA"] * 13])).err
    assert "missing value" in fit(under_header(["S99", *["-"] * 13])).err
    table = STUDY[["y"]].astype(object).assign(group=["a", "b"] * 12)
    table.iloc[0, 0] = "oops"
    assert "has 'oops'" in fit(table.to_csv()).err


def test_a_first_feature_of_text_stays_a_feature(fit):
    table = pd.concat([pd.Series(["a", "b"] * 12, SAMPLES, name="group"), STUDY], axis=1)
    assert_fit_of(fit(in_rows("", table), "--transpose"), table)
