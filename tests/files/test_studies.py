"""A study in several files, with the codes of the programs that wrote them."""

import csv
import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from tests.files.tables import GENES, RESPONSES, SAMPLES, STUDY, Y, advice, assert_fit_of, in_rows
from tests.files.test_genotypes import (
    COUNTS,
    FILES,
    MAP,
    NAMES,
    bed,
    cross,
    hapmap,
    inputs_of,
    save,
    spelled,
    vcf,
    vcf_text,
)
from tests.files.test_genotypes import Y as TRAIT
from tests.helpers import DATA

pytestmark = pytest.mark.filterwarnings("ignore::bsdb_glmnet.FileWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for pattern in ("cases.*", "*.vcf", "no_header.pheno", "traits.csv", "late_entry.csv", "sets.gmt", "*.groups.csv"):
        for path in (DATA / "files").glob(pattern):
            (tmp_path / path.name).write_bytes(path.read_bytes())
    monkeypatch.chdir(tmp_path)
    TRAIT.to_csv("y.csv", index_label="sample")
    return tmp_path


@pytest.fixture
def run(shell):
    return lambda line, command="fit": shell(command, "--format", "csv", "--n-jobs", 1, *line.split())


def read(line):
    return inputs_of(*line.split())


def warnings_of(done):
    return "\n".join(re.findall(r"^Warning: .*", done.err, re.MULTILINE))


def table_of(done):
    assert done.status == 0, done.err
    return pd.read_csv(io.StringIO(done.out), index_col=0)


def sites(*records):
    return inputs_of(save("s.vcf", vcf_text(records, NAMES[:4])), *FILES).X.fillna(-1).to_dict("list")


def test_a_sample_without_a_dosage_has_its_call(run):
    done = run("dosage_only_if_unsure.vcf --response-file traits.csv --response y --missing mean")
    assert table_of(done)["estimate"]["m1"] == pytest.approx(1.10, abs=0.005)
    assert "Filled" not in done.err


def test_dosages_on_x_without_calls_get_a_warning(run):
    done = run("x_dosages_without_calls.vcf --response-file traits.csv --response yx --controls SEX")
    assert "1 site on X or another haploid chromosome with dosages but no calls" in warnings_of(done)


def test_a_lone_dot_is_haploid_only_where_that_is_possible():
    assert sites(
        "X 1 male A C . . . GT:DS .:0.5 1:1 ./.:0.5 0/1",
        "X 2 high A C . . . GT:DS .:1.5 .:0.5 0/0 0/1",
        "1 3 autosome A C . . . GT:DS .:0.5 1/1 0/0 0/1",
    ) == {"male": [1, 2, 0.5, 1], "high": [1.5, 0.5, 0, 1], "autosome": [0.5, 2, 0, 1]}


def test_one_dosage_for_several_alleles_is_not_sent_to_be_split(run):
    save("s.vcf", vcf_text(["1 5 a A C,T . . . GT:DS" + " 1/2:2" * 30]).replace("Number=A", "Number=1"))
    refused = run("s.vcf --response-file y.csv --response y")
    assert (refused.status, "bcftools view -M2" in refused.err, "norm" in refused.err) == (2, True, False)


def test_a_call_may_start_with_its_phase():
    save("s.vcf", vcf(spelled("|0|0 /0|1 1/1 /./.")).replace("VCFv4.2", "VCFv4.4"))
    np.testing.assert_array_equal(inputs_of("s.vcf", *FILES).X, COUNTS)


@pytest.mark.parametrize(
    ("alleles", "calls", "allele"),
    [
        ("A/-", "AA A- -- NN", "-"),
        ("A/-", "A/A -/A -/- N/N", "-"),
        ("A/-", "+ 0 - N", "-"),
        ("-/A", "DD DI II NN", "A"),
        ("-/ATT", "-/- -/ATT ATT/ATT N/N", "ATT"),
    ],
)
def test_a_hapmap_insertion(alleles, calls, allele):
    found = inputs_of(save("s", hapmap(calls, alleles)), *FILES)
    np.testing.assert_array_equal(found.X, COUNTS)
    assert set(found.markers["allele"]) == {allele}


def test_cases_and_controls_in_a_fam(run):
    fam = pd.read_csv("cases.fam", sep=" ", header=None)
    fit = json.loads(run("cases.bed --response PHENOTYPE --family binomial --format json").out)["fits"][0]
    assert (fit["event"], fit["nobs"], fit["n_events"]) == ("2", 120, (fam[5] == 2).sum())
    assert [row["term"] for row in fit["coefficients"]] == ["rs1", "rs2", "rs4"]


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_a_phenotype_of_zero_is_missing(run, family):
    done = run(f"cases.bed --response-file cases.pheno --response asthma --family {family} --format json")
    assert json.loads(done.out)["fits"][0]["nobs"] == 105
    assert ("If 0 is a value" in warnings_of(done)) == (family == "gaussian")


def test_zero_is_a_value_in_a_covariate_a_count_and_an_ordinary_table():
    pheno = pd.read_csv("cases.pheno", sep=" ")
    pheno.drop(columns="FID").rename(columns={"IID": "sample"}).to_csv("plain.csv", index=False)
    for found in (
        read("cases.bed --response-file cases.pheno --response PHENOTYPE --controls asthma").X,
        read("cases.bed --response-file cases.pheno --response asthma --family poisson").Y,
        read("cases.bed --response-file plain.csv --response asthma").Y,
    ):
        assert found["asthma"].tolist() == pheno["asthma"].tolist()


def test_a_marker_as_the_response_keeps_its_zeros():
    assert read(f"{bed()} --response rs2").Y["rs2"].to_dict() == COUNTS["rs2"].to_dict()


@pytest.mark.parametrize(("least", "warns"), [(-9.5, True), (-3, False)])
def test_minus_nine_among_measurements_gets_a_warning(run, least, warns):
    pd.DataFrame({"FID": "F", "IID": NAMES, "y": [-9, least, *TRAIT[2:]]}).to_csv("p", sep=" ", index=False)
    done = run(f"{bed(COUNTS.fillna(1))} --response-file p --response y")
    assert (done.status, "If -9 is a measurement" in warnings_of(done)) == (0, warns)


def test_phenotypes_and_covariates_come_from_any_of_the_files():
    pheno, covar = (pd.read_csv(f"cases.{ending}", sep=" ", index_col="IID") for ending in ("pheno", "covar"))
    found = read("cases.bed --response-file cases.covar --response PHENOTYPE --controls age")
    assert found.Y["PHENOTYPE"].tolist() == pd.read_csv("cases.fam", sep=" ", header=None)[5].tolist()
    assert found.X["age"].to_dict() == covar["age"].to_dict()
    covar[:9:-1].to_csv("some.csv")
    found = read("cases.bed --response-file cases.pheno --response-file some.csv --response asthma --controls age")
    expected = pheno[10:].query("asthma > 0")
    assert found.Y["asthma"].to_dict() == expected["asthma"].to_dict()
    assert found.X["age"].to_dict() == covar["age"][expected.index].to_dict()
    assert found.X["rs2"].to_dict() == read("cases.bed --response PHENOTYPE").X["rs2"][expected.index].to_dict()


def test_response_files_that_conflict_or_add_nothing(run):
    pd.read_csv("cases.covar", sep=" ").eval("age = age + 1").to_csv("older", sep=" ", index=False)
    line = "cases.bed --response PHENOTYPE --family binomial --response-file cases.covar"
    assert "both have 'age', with different values" in run(f"{line} --response-file older --controls age").err
    assert "To use its covariates, name them in --controls" in warnings_of(run(line))


def test_a_phenotype_file_without_a_header_keeps_its_first_sample():
    found = read("cases.bed --response-file no_header.pheno --response PHENO1").Y["PHENO1"]
    assert found.to_dict() == pd.read_csv("no_header.pheno", sep=" ", header=None, index_col=1)[2].to_dict()


def test_oxfords_discrete_columns_are_categories():
    lines = [f"F {name} 0 {place % 3 + 1} {y}\n" for place, (name, y) in enumerate(TRAIT.items())]
    save("s.sample", "".join(["ID_1 ID_2 missing centre y\n0 0 0 D P\n", *lines]))
    found = read(f"{bed()} --response-file s.sample --response y --controls centre")
    assert found.X["centre"].cat.categories.tolist() == ["1", "2", "3"]
    assert found.Y["y"].to_dict() == TRAIT.to_dict()


def test_filling_a_covariate_beside_genotypes_gets_a_warning(run):
    pd.DataFrame({"FID": "F", "IID": NAMES, "age": [-9, *range(20, 78, 2)]}).to_csv("c", sep=" ", index=False)
    line = f"{bed()} --response PHENOTYPE --response-file c --controls age --missing mean"
    assert "also fills the gaps in 'age'" in warnings_of(run(line))
    assert "also fills" not in run(f"{line} --drop-samples P0").err


def test_a_name_that_one_file_has_means_no_other_in_another_case():
    GENES.assign(SEX=[0, 1] * 12).to_csv("x.csv", index_label="sample")
    Y.to_frame().assign(sex="f").to_csv("y.csv", index_label="sample")
    assert "SEX" in read("x.csv --response-file y.csv --response y --drop sex").X
    assert "SEX" not in read("x.csv --response-file y.csv --response y --drop SEX").X


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--weights a --weights b", 2, "Error: --weights takes one value, but is given 'a', 'b'"),
        ("--response-sep , --response-sep ;", 2, "It describes every --response-file"),
        (
            "--alpha 0.1 --alpha=0.2",
            0,
            "Warning: --alpha takes one value, but is given '0.1', '0.2', and only the last",
        ),
        ("--intercept --no-intercept", 0, "only the last, --no-intercept, is used"),
    ],
)
@pytest.mark.parametrize("command", ["fit", "groups"])
def test_no_repeated_option_is_dropped_in_silence(run, command, options, status, message):
    done = run(f"late_entry.csv --response exit --drop died --drop entry {options}", command)
    assert (done.status, message in done.err) == (status, True)
    assert "--drop" not in done.err


@pytest.mark.parametrize(
    ("options", "sign"),
    [
        ("--response entry,exit --event died --drop is_censored", "give --entry entry"),
        ("--response exit --event is_censored --drop died,entry", "Pass --event is_censored=0"),
    ],
)
def test_survival_columns_that_seem_misused_get_a_warning(run, options, sign):
    assert sign in warnings_of(run(f"late_entry.csv --family cox {options}"))


def test_the_remedy_for_a_column_of_censoring(run):
    line = "late_entry.csv --family cox --response exit"
    mended = run(f"{line} --event is_censored=0 --drop died,entry")
    assert (mended.out, mended.err) == (run(f"{line} --event died --drop is_censored,entry").out, "")


def test_files_of_groups(run):
    line = "late_entry.csv --response exit --groups"
    assert "two sets named 'first'" in run(f"{line} sets.gmt", "groups").err
    assert table_of(run(f"{line} trailing.groups.csv", "groups"))["columns"].to_dict() == {"one": "a", "two": "b"}
    for labels in (("one", "One"), ("\u00e9", "e\u0301")):
        save("g.csv", "a,{}\nb,{}\n".format(*labels))
        assert "differ only in letter case or Unicode form" in warnings_of(run(f"{line} g.csv", "groups"))


def test_a_name_with_a_semicolon_is_quoted_in_a_groups_list(run):
    STUDY.rename(columns={"G1": "rs1;rs2"}).to_csv("s.csv", index=False)
    save("g.csv", "rs1;rs2,gene\nG2,gene\n")
    cell = table_of(run("s.csv --response y --groups g.csv", "groups"))["columns"]["gene"]
    assert sorted(next(csv.reader([cell], delimiter=";"))) == ["G2", "rs1;rs2"]


def test_positions_lose_the_jitter_of_r_qtl(run):
    table = cross("A H B -").astype(object)
    table.loc["position", "rs0"] = "14.2000000001"
    assert ",14.2," in run(f"{save('s', table.to_csv(index=False))} {' '.join(FILES)}").out


@pytest.mark.parametrize("layout", ["rows", "columns", "columns, not transposed"])
def test_replicates_get_advice_that_leads_out(fit, second, layout):
    twice = GENES.iloc[[*range(24), 3]]
    content = twice.to_csv(index_label="sample") if layout == "rows" else in_rows(table=twice)
    refused = fit(content, *second(RESPONSES), *["--transpose"] * (layout == "columns"))
    assert (refused.status, f"'{SAMPLES[3]}' is both" in refused.err) == (2, True)
    assert ("average them beforehand" in refused.err, "--repeated mean" in refused.err) == (True, False)


def test_replicates_in_one_file_are_sent_to_cluster(fit):
    content = STUDY.set_axis(np.repeat(SAMPLES[:12], 2)).to_csv(index_label="sample")
    remedy = advice(fit(content, "--id", "sample"), "--cluster")
    assert_fit_of(fit(content, "--cluster", *remedy[-1:]), cluster=np.repeat(SAMPLES[:12], 2))


def test_a_bimbam_file_is_refused_with_a_remedy_that_works(run):
    lines = "".join(f"{name}, G, A, {', '.join(map(str, COUNTS[name].fillna(1)))}\n" for name in MAP.index)
    refused = run(f"{save('s.txt', lines)} --response-file y.csv --response y")
    assert (refused.status, "BIMBAM" in refused.err, "--repeated" in refused.err) == (2, True, False)
    save("s.txt", f"marker, alt, ref, {', '.join(NAMES)}\n{lines}")
    assert_fit_of(run("s.txt --transpose --response-file y.csv --response y"), COUNTS.fillna(1).assign(y=TRAIT))


def test_the_rotated_phenotypes_of_a_cross_are_refused_by_name(run):
    pd.DataFrame({"y": TRAIT, "id": NAMES}).T.to_csv("phe.csv", header=False)
    cross("A H B -").drop(columns="weight").T.to_csv("gen.csv", header=False)
    refused = run("gen.csv --response-file phe.csv --response y")
    assert (refused.status, "format csvsr" in refused.err, "--repeated" in refused.err) == (2, True, False)
    assert "Give the phenotypes with --response-file" in run("gen.csv --response y").err


def test_an_ordinary_run_has_one_block_of_notes_and_no_warning(run):
    bed(markers=MAP.assign(chromosome=list("111122XY")), phenotype=TRAIT.mask(TRAIT.index == "P7", -9))
    line = "s.bed --response PHENOTYPE --maf 0.05 --missing mean"
    heading, *notes = run(f"{line} --controls SEX", "groups").err.splitlines()
    assert (heading, {note[:2] for note in notes}) == ("Notes on the input:", {"- "})
    for fact in ("on Y", "on X", "--maf leaves out", "Filled 4 missing", "Dropped 1 row"):
        assert fact in "".join(notes)
    assert "name their sex in --controls" in warnings_of(run(line, "groups"))


@pytest.mark.parametrize("command", ["fit", "groups"])
def test_a_marker_that_does_not_vary_is_only_noted(run, command):
    constant = COUNTS.columns[1]
    err = run(f"{bed(COUNTS.assign(**{constant: 0}))} --response PHENOTYPE --missing mean", command).err
    assert f"\n- Constant columns are left out and get no estimate: '{constant}'.\n" in err
    assert "Warning: Constant" not in err


@pytest.mark.parametrize("command", ["fit", "groups"])
def test_missing_calls_are_sent_to_be_filled(run, command):
    line = f"{bed()} --response PHENOTYPE"
    assert run(line, command).err.startswith(
        "Error: The genotypes have 4 missing calls in 2 markers. Pass --missing mean"
    )
    assert run(f"{line} --missing mean", command).status == 0


def test_warnings_follow_the_notes(run):
    done = run("x_dosages_without_calls.vcf --response-file traits.csv --response yx --controls SEX --maf 0.01")
    assert [line.split()[0] for line in done.err.splitlines()] == ["Notes", "-", "-", "-", "Warning:"]


@pytest.mark.parametrize(("names", "warns"), [({}, False), ({"S03": "S3"}, True)])
def test_unmatched_samples_are_a_warning_if_both_files_have_some(fit, second, names, warns):
    done = fit(GENES.to_csv(index_label="sample"), *second(Y[2:].rename(names).to_csv(index_label="sample")))
    assert ("Unmatched samples" in done.err, "Unmatched samples" in warnings_of(done)) == (True, warns)
