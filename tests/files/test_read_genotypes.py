"""`read_genotypes`, and studies that stay in their file."""

import _thread
import os
import pickle
import threading
from pathlib import Path
from unittest import mock

import joblib
import numpy as np
import pandas as pd
import pytest

from bsdb_glmnet import (
    FailedResponseWarning,
    InputError,
    InsufficientMemoryError,
    bsdb,
    bsdb_many,
    company,
    find_groups,
    find_groups_many,
    memory,
    read_genotypes,
)
from bsdb_glmnet.data.tables import cells, table
from bsdb_glmnet.files.genotypes.bed import BedFile
from bsdb_glmnet.lasso import calls
from bsdb_glmnet.threads import Helper
from tests.files.test_genotypes import COUNTS, FORMATS, MAP, bed
from tests.helpers import assert_same_fit, execute
from tests.inference.test_many_and_parallel import DASK_IS_UNTIDY, two_workers

pytestmark = [pytest.mark.filterwarnings(f"ignore::bsdb_glmnet.{name}Warning") for name in ("File", "FilledGaps")]
RNG = np.random.default_rng(3)
PLACES = pd.DataFrame({"chromosome": list("12" * 100), "position": np.arange(1, 201) * 50, "allele": "G"})
PLACES = PLACES.sort_values(["chromosome", "position"]).set_axis([f"rs{j}" for j in range(200)])
CALLS = pd.DataFrame(RNG.binomial(2, 0.3, (201, 200)) * 1.0, [f"P{i}" for i in range(201)], PLACES.index)
ABOUT = pd.DataFrame({"age": RNG.normal(50, 9, 201), "site": RNG.choice(list("abc"), 201)}, CALLS.index)
TRAIT = (CALLS["rs5"] - CALLS["rs150"] + 0.05 * ABOUT["age"] + RNG.normal(0, 0.7, 201)).round(4)
CALLS = CALLS.mask(RNG.random(CALLS.shape) < 0.01)
OPTIONS = {"controls": ["age", "site"], "missing": "mean"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def study(monkeypatch, request):
    """As if it were large."""
    for owner, name, value in ((cells, "MOST_DENSE", 0), (calls, "_MOST_AT_ONCE", 32)):
        monkeypatch.setattr(owner, name, value)
    monkeypatch.setattr("bsdb_glmnet.files.genotypes.bed._MOST_HELD", getattr(request, "param", 0))
    found = read_genotypes(bed(CALLS, PLACES, TRAIT)).join(ABOUT[::-1])
    assert isinstance(table.as_table(found, "X").cells.stored.codes, BedFile)
    return found


@pytest.mark.parametrize("name", ["bed", "VCF"])
def test_the_counts_and_the_map_are_those_that_were_written(name):
    found = read_genotypes(FORMATS[name]())
    pd.testing.assert_frame_equal(
        found.to_frame(), COUNTS, check_dtype=False, check_index_type=False, check_column_type=False
    )
    assert found.markers.to_dict() == MAP.to_dict()
    assert repr(found) == "Genotypes of 30 samples: 8 markers on 2 chromosomes"


def test_a_file_whose_only_marker_is_a_category_still_fits(shell):
    done = shell("fit", bed(COUNTS[["rs2"]], MAP[2:3]), "--response", "PHENOTYPE", "--categorical", "rs2")
    assert (done.status, "rs22" in done.out) == (0, True), done.err


def test_controls_and_cases_become_zero_and_one():
    found = read_genotypes(bed(phenotype=[1, 2, 0, -9, 2] * 6)).samples["PHENOTYPE"]
    np.testing.assert_array_equal(found, [0, 1, np.nan, np.nan, 1] * 6)


@pytest.mark.parametrize("options", [{}, {"family": "binomial"}, {"kinship": "columns"}, {"cluster": "family"}])
@pytest.mark.filterwarnings("ignore::bsdb_glmnet.DroppedRowsWarning")
def test_results_are_those_of_the_table_with_the_map(study, options):
    study = study.join(pd.Series(np.arange(201) // 3, CALLS.index, name="family"))
    study = study.select(samples=CALLS.index[:2:-1], markers=CALLS.columns.delete(7))
    X = pd.concat([ABOUT, study.covariates["family"], CALLS], axis=1).loc[study.index, study.columns]
    y = (TRAIT > 2.5 if "family" in options else TRAIT)[study.index].astype(float).where(study.index != "P9")
    options = options | OPTIONS
    ours, theirs = (bsdb(each, y, targets=["rs5", "rs6", "age"], **options) for each in (study, X))
    pd.testing.assert_frame_equal(ours.to_frame().iloc[:, :8], theirs.to_frame(), rtol=1e-8, check_dtype=False)
    assert ours.to_frame()["position"].tolist() == [550, 650, pd.NA]
    np.testing.assert_allclose(ours.predict(study), theirs.predict(X), 1e-8)
    ours, theirs = (find_groups(each, y, **options) for each in (study, X))
    pd.testing.assert_frame_equal(ours.to_frame().iloc[:, :-6], theirs.to_frame(), rtol=1e-8)
    assert dict(ours.to_frame()[["lead", "chromosome"]].to_numpy()) == {"rs5": "1", "rs150": "2"}
    assert ours.plot().get_xlabel() == "Chromosome"


def test_results_do_not_depend_on_the_number_of_threads(study):
    one, two = (bsdb(study, TRAIT, targets=range(2, 6), tuning="adaptive", n_jobs=n, **OPTIONS) for n in (1, 2))
    pd.testing.assert_frame_equal(one.to_frame(), two.to_frame(), check_exact=True)


def test_filters_and_the_kinship_are_numpys(study):
    part = study.select(samples=ABOUT["site"] != "a", region="2:1-6000", maf=0.28, max_missing=0.01)
    own = CALLS[ABOUT["site"] != "a"]
    inside = (PLACES["chromosome"] == "2") & (PLACES["position"] <= 6000)
    own = own.loc[:, inside & (own.mean() / 2 >= 0.28) & (own.isna().mean() <= 0.01)]
    assert part.columns.tolist() == ["age", "site", *own.columns]
    filled = own.fillna(own.mean())
    scaled = (filled - filled.mean()) / filled.std(ddof=0)
    np.testing.assert_allclose(part.kinship(), scaled @ scaled.T / own.shape[1], atol=1e-12)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda study: study.join(ABOUT.add_prefix("x")[1:]), "lack 1 of the 201 samples: 'P0'"),
        (lambda study: study.join(ABOUT.add_prefix("x").reset_index(drop=True)), "rows have no names"),
        (lambda study: study.join(CALLS["rs3"]), "Duplicate column names"),
        (lambda study: study.select(samples=["P1", "P1"]), "share a name: 'P1'"),
        (lambda study: study.select(markers=["rs1", "nope"]), "lack the markers 'nope'"),
        (lambda study: study.select(samples=(TRAIT > 2)[::-1]), "in their order"),
        (lambda study: study.select(maf=5), "from 0 to 0.5"),
        (lambda study: find_groups(study, TRAIT[::-1], **OPTIONS), "row index differs"),
        (lambda study: find_groups(study, TRAIT), 'missing calls in .* Pass missing="mean"'),
        (
            lambda study: bsdb(study.select(max_missing=0).join(TRAIT.where(TRAIT > 1).rename("z")), TRAIT),
            "in column 'z'",
        ),
        (lambda _: (ABOUT.to_csv("t.csv"), read_genotypes("t.csv")), "Read it as a table"),
    ],
)
def test_bad_input_is_named(study, call, words):
    with pytest.raises(InputError, match=words):
        call(study)


def test_new_genotypes_must_count_the_same_alleles():
    fit = bsdb(read_genotypes(bed(CALLS, PLACES, 1)), TRAIT, targets=[5], missing="mean")
    with pytest.raises(InputError, match="another allele"):
        fit.predict(read_genotypes(bed(2 - CALLS, PLACES.assign(allele="A"), 1)))


def rewrite_in_place(path):
    """With its size and time of modification as they were."""
    before = path.stat()
    with path.open("r+b") as file:
        file.seek(300)
        file.write(bytes(500))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("harm", [rewrite_in_place, lambda path: os.truncate(path, 999), Path.unlink])
@pytest.mark.parametrize("study", [0, 2**27], ids=["read each time", "held"], indirect=True)
def test_a_file_that_changes_during_a_search_is_an_error(study, monkeypatch, harm):
    read, count = BedFile.read, iter(range(10**6))

    def meddled(self, markers):
        if next(count) == 40:
            harm(self.path)
        return read(self, markers)

    monkeypatch.setattr(BedFile, "read", meddled)
    with pytest.raises(InputError, match=r"'s.bed' (has changed|can no longer be read)"):
        find_groups(study, TRAIT, **OPTIONS)


def test_an_interrupt_ends_a_pass_and_its_threads(study, monkeypatch):
    read, count = BedFile.read, iter(range(10**6))

    def interrupted(self, markers):
        if next(count) == 40:
            _thread.interrupt_main()
        return read(self, markers)

    monkeypatch.setattr(BedFile, "read", interrupted)
    with pytest.raises(KeyboardInterrupt):
        find_groups(study, TRAIT, n_jobs=2, **OPTIONS)
    for thread in threading.enumerate():
        if isinstance(thread, Helper):
            thread.join(5)
    assert next(count) < 60


def test_a_search_that_cannot_fit_is_refused_before_any_pass(study, monkeypatch):
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "_allowances", lambda: [(10**5, "")])
    monkeypatch.setattr(BedFile, "read", pytest.fail)
    with pytest.raises(InsufficientMemoryError, match=r"201 x 202 needs about .* Use fewer"):
        find_groups(study, TRAIT, **OPTIONS)


def test_a_large_study_travels_without_its_calls(monkeypatch):
    monkeypatch.setattr(cells, "MOST_DENSE", 0)
    bed(CALLS.iloc[:0].reindex([f"P{i}" for i in range(4000)], fill_value=1.0), PLACES, 1.5)
    assert len(pickle.dumps(table.as_table(read_genotypes("s.bed"), "X").cells)) < os.path.getsize("s.bed") / 4


TRAITS = pd.DataFrame({f"t{j}": CALLS[f"rs{j}"].fillna(1) + RNG.normal(0, 0.5, 201) for j in range(9)})
TRAITS = TRAITS.assign(t3=1.0, t5=TRAITS["t5"].mask(TRAITS.index == "P3"))
MANY = {
    "groups": lambda X, Y, **options: find_groups_many(X, Y, **options, **OPTIONS),
    "logistic": lambda X, Y, **options: find_groups_many(
        X, (Y > 0.6).where(Y.notna()) * 1.0, family="binomial", **options, **OPTIONS
    ),
    "fits": lambda X, Y, **options: bsdb_many(X, Y, targets=["rs1", "rs7"], seed=1, **options, **OPTIONS),
}


@pytest.mark.parametrize("many", MANY)
def test_responses_share_their_passes_which_changes_no_bit_and_no_warning(study, monkeypatch, many):
    def run(largest, n_jobs):
        monkeypatch.setattr(company, "LARGEST", largest)
        with mock.patch.object(calls, "_one_pass", wraps=calls._one_pass) as passes, pytest.warns() as said:
            frames = [each.to_frame() for each in MANY[many](study, TRAITS, n_jobs=n_jobs)]
        return frames, [str(each.message) for each in said], passes.call_count

    expected, said, alone = run(1, 1)
    assert any("'t3' was not fitted" in text for text in said)
    for n_jobs in (1, 2):
        frames, also_said, together = run(8, n_jobs)
        assert also_said == said
        assert together < alone / 2
        for ours, theirs in zip(frames, expected, strict=True):
            pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_responses_go_in_turn_if_memory_is_short(study, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**20)
    with mock.patch.object(calls, "_one_pass", wraps=calls._one_pass) as passes:
        assert len(list(MANY["groups"](study, TRAITS[["t0", "t1", "t2"]]))) == 3
    assert {len(call.args[0]) for call in passes.call_args_list} == {1}


def test_a_file_that_is_cut_fails_every_response_of_a_shared_pass(study):
    results = MANY["groups"](study, TRAITS[["t0", "t1", "t2", "t4"]])
    assert next(results).error is None
    os.truncate("s.bed", 500)
    with pytest.warns(FailedResponseWarning):
        assert ["has changed" in each.error for each in results] == [True] * 3


@DASK_IS_UNTIDY
def test_fits_of_a_few_targets_spread_over_workers_too(study):
    Y = TRAITS[["t0", "t1", "t2", "t4", "t6", "t7"]]
    Y = Y.join(-Y.add_suffix(" negated"))  # enough for each task to have two
    expected = list(MANY["fits"](study, Y))
    with two_workers({}, processes=True) as (_, client), joblib.parallel_config(backend="dask"):
        found = list(MANY["fits"](study, Y))
        assert any(client.run(lambda dask_worker: "bsdb-task" in str(dask_worker.state.log)).values())
    for ours, theirs in zip(found, expected, strict=True):
        assert_same_fit(ours, theirs)
        pd.testing.assert_series_equal(ours.predict(study), theirs.fittedvalues, check_names=False)


@pytest.mark.parametrize("fills", [True, False])
def test_new_genotypes_are_not_expanded(study, monkeypatch, fills):
    """Without filling, a gap in any fitted marker leaves a sample without a prediction."""
    frame = study.to_frame().drop(columns=PLACES.index[160:])
    fit = bsdb(frame if fills else frame.fillna(1), TRAIT, targets=["rs5"], missing="mean" if fills else "raise")
    expected = fit.predict(frame)
    monkeypatch.delattr(type(study), "to_frame")
    pd.testing.assert_series_equal(fit.predict(study), expected)
    assert expected.notna().any()
    assert expected.isna().any() != fills
    with pytest.raises(InputError, match="The new data lack 'age'"):
        fit.predict(read_genotypes("s.bed"))


@DASK_IS_UNTIDY
def test_responses_spread_over_workers_that_read_the_file_themselves(study):
    def responses_searched(dask_worker):
        return sum("bsdb-task" in str(event[0]) and event[1] == "put-in-memory" for event in dask_worker.state.log)

    Y = pd.DataFrame({"a": TRAIT, "b": -TRAIT, "flat": 1.0, "gappy": TRAIT.where(TRAIT.index != "P3")})
    Y = Y.assign(c=TRAIT + 1, d=2 * TRAIT)  # Dask leaves up to two short tasks a thread with the worker that has X
    with pytest.warns() as here:
        expected = list(find_groups_many(study, Y, **OPTIONS))
    with two_workers({}, processes=True) as (_, client), joblib.parallel_config(backend="dask"):
        with pytest.warns() as there:
            found = list(find_groups_many(study, Y, **OPTIONS))
        assert all(client.run(responses_searched).values())
        assert_same_fit(*(bsdb(study, TRAIT, targets=range(130), n_jobs=n, **OPTIONS) for n in (None, 1)))
    for ours, theirs in zip(found, expected, strict=True):
        pd.testing.assert_frame_equal(ours.to_frame(), theirs.to_frame(), rtol=1e-8)
    said = [[str(each.message) for each in log if "bsdb" in each.category.__module__] for log in (here, there)]
    assert said[0] == said[1]
    assert FailedResponseWarning in [each.category for each in there]


@pytest.mark.r
def test_r_gives_the_same_results(r_environment):
    study = read_genotypes(bed(CALLS, PLACES, TRAIT), maf=0.27).join(ABOUT).select(samples=CALLS.index[:2:-1])
    ABOUT[::-1].to_csv("about.csv")
    code = """
    library(bsdb); pdf(NULL)
    x <- cbind(read_genotypes("s.bed", maf = 0.27), read.csv("about.csv", row.names = 1))[201:4, ]
    y <- x$samples$PHENOTYPE
    found <- find_groups(x, y, controls = c("age", "site"), missing = "mean", kinship = marker_kinship(x))
    fit <- bsdb(x[, -3], y, targets = c("age", "rs5"), missing = "mean", weights = c(0, rep(1, 197)))
    write.csv(as.data.frame(found)[c("lead", "estimate", "position")], "groups.csv", row.names = FALSE)
    write.csv(as.data.frame(fit)[c("term", "estimate", "position")], "fit.csv", row.names = FALSE)
    stopifnot(all.equal(predict(fit, x), fitted(fit)), bsdb:::association_points(found, NULL)$title == "Chromosome")
    whole <- as.data.frame(x)
    filled <- bsdb(replace(whole, is.na(whole), 1)[1:40], y, targets = "age")
    gappy <- predict(filled, x)
    stopifnot(all.equal(gappy, predict(filled, whole)), anyNA(gappy), !all(is.na(gappy)))
    stopifnot(all.equal(predict(fit, x), predict(fit, whole)), ncol(bsdb:::narrowed(fit, x)$data) < 40)
    plot(found); plot(fit, "pvalues"); print(x); print(found); print(fit); print(members(found))
    Sys.setFileTime("s.bim", Sys.time() + 9)
    bsdb(x, y)
    """
    kinship, y = study.kinship(), study.samples["PHENOTYPE"]
    groups = find_groups(study, y, kinship=kinship, **OPTIONS).to_frame()
    fewer = study.select(markers=study.markers.index[1:])
    fit = bsdb(fewer, y, targets=["age", "rs5"], missing="mean", weights=np.arange(198) > 0).to_frame()
    done = execute("Rscript", "-e", code, env=r_environment)
    assert "has changed or gone since it was read" in done.stderr, done.stderr
    assert "Genotypes of 198 samples" in done.stdout
    for name, expected in (("groups.csv", groups), ("fit.csv", fit)):
        found = pd.read_csv(name)
        pd.testing.assert_frame_equal(found, expected[found.columns].astype(found.dtypes), rtol=1e-8)


@pytest.mark.r
def test_rs_sparse_matrices_stay_sparse(r_environment):
    """As doubles, this one would take 30 GiB."""
    code = """
    set.seed(1); x <- Matrix::rsparsematrix(40000, 100000, nnz = 400000, rand.x = function(n) rep(1, n))
    x <- x[, Matrix::colSums(x) > 0]; x[, 1] <- rbinom(40000, 1, 0.1); colnames(x) <- paste0("w", seq_len(ncol(x)))
    fit <- suppressWarnings(bsdb::bsdb(x, rnorm(40000, 2 * x[, 1]), targets = "w1", lam = 0.05, lam_node = 0.05,
                                       second_opinion = FALSE))
    cat(round(coef(fit), 1))
    """
    done = execute("Rscript", "-e", code, env=r_environment)
    assert done.stdout == "2", done.stderr
