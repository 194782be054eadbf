"""Every genotype format gives the counts that were written into it, with their map."""

import gzip
import io
import json
import struct
import sys
import tracemalloc
import zlib
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from bsdb_glmnet import bsdb, read_genotypes
from bsdb_glmnet.cli.fit import fit as fit_command
from bsdb_glmnet.cli.inputs import read_inputs
from bsdb_glmnet.report.plots import pvalue_plot
from tests.files.tables import advice, assert_fit_of
from tests.helpers import execute, rscript

pytestmark = pytest.mark.filterwarnings("ignore::bsdb_glmnet.FileWarning", "ignore:Filled")

RNG = np.random.default_rng(6)
NAMES = [f"P{i}" for i in range(30)]
MAP = pd.DataFrame(
    {"chromosome": list("11112222"), "position": np.arange(8) * 1000 + 123_456_789, "allele": "G"},
    [f"rs{j}" for j in range(8)],
)
COUNTS = pd.DataFrame(RNG.binomial(2, 0.4, (30, 8)), NAMES, MAP.index).astype(float)
Y = (COUNTS["rs2"] + RNG.normal(0, 0.5, 30)).round(2).rename("y")
COUNTS.iloc[[3, 29], [1, 6]] = np.nan
STUDY = COUNTS.assign(y=Y)
SEX = pd.Series([1, 2] * 15, NAMES)
FILES = ("--response-file", "y.csv", "--response", "y", "--missing", "mean")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Y[::-1].to_csv("y.csv", index_label="sample")
    return tmp_path


@pytest.fixture
def run(shell):
    return lambda *options: shell("fit", "--format", "csv", "--n-jobs", 1, *options)


def inputs_of(*options):
    given = fit_command.make_context("fit", list(options)).params
    found = read_inputs(given, given["controls"])
    return SimpleNamespace(
        **vars(found) | {"X": found.frame if found.markers is None else found.X.to_frame()}, markers=found.markers
    )


def save(path, content):
    with open(path, "wb") as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
    return path


def spelled(words, counts=COUNTS):
    """`words` are for 0, 1, 2 and missing."""
    return counts.fillna(3).astype(int).map(words.split().__getitem__)


def bed(counts=COUNTS, markers=MAP, phenotype=Y):
    """By PLINK's specification: two bits for each sample from the low end, with 00 for two copies of A1."""
    bits = np.array([0b11, 0b10, 0b00, 0b01], np.uint8)[counts.fillna(3).to_numpy(int).T]
    bits = np.pad(bits, ((0, 0), (0, -len(counts) % 4))).reshape(len(bits), -1, 4)
    save("s.bed", b"\x6c\x1b\x01" + (bits << np.arange(0, 8, 2, np.uint8)).sum(axis=2, dtype=np.uint8).tobytes())
    bim = markers.assign(name=markers.index, cm=0, other="A")[
        ["chromosome", "name", "cm", "position", "allele", "other"]
    ]
    bim.to_csv("s.bim", sep="\t", header=False, index=False)
    fam = {"FID": "F", "IID": counts.index, "PAT": 0, "MAT": 0, "SEX": np.arange(len(counts)) % 2 + 1}
    pd.DataFrame(fam, counts.index).assign(y=phenotype).to_csv("s.fam", sep=" ", header=False, index=False)
    return "s.bed"


def vcf_text(records, samples=NAMES):
    header = [
        "##fileformat=VCFv4.2",
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Call">',
        '##FORMAT=<ID=DS,Number=A,Type=Float,Description="Dosage">',
        "\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *samples]),
    ]
    return "\n".join([*header, *("\t".join(record.split()) for record in records)]) + "\n"


def vcf(cells=None, fields="GT"):
    cells = spelled("0/0 1|0 1/1 ./.") if cells is None else cells
    sites = (f"{at.chromosome} {at.position} {name} A G . PASS . {fields} " for name, at in MAP.iterrows())
    return vcf_text(site + " ".join(cells[name]) for site, name in zip(sites, cells, strict=True))


def bgzip(*blocks):
    def packed(block):
        body = zlib.compress(block.encode())[2:-4]
        head = bytes.fromhex("1f8b08040000000000ff060042430200") + struct.pack("<H", len(body) + 25)
        return head + body + struct.pack("<II", zlib.crc32(block.encode()), len(block))

    return b"".join(map(packed, blocks))


def bcf():
    from cyvcf2 import VCF, Writer

    reader = VCF(save("s.vcf", vcf().replace("#CHROM", "##contig=<ID=1>\n##contig=<ID=2>\n#CHROM")))
    writer = Writer("s.bcf", reader, "wb")
    for record in reader:
        writer.write_record(record)
    writer.close()
    return "s.bcf"


def hapmap(words, alleles="A/G"):
    about = {"alleles": alleles, "chrom": MAP["chromosome"], "pos": MAP["position"]}
    about |= dict.fromkeys(["strand", "assembly#", "center", "protLSID", "assayLSID", "panelLSID", "QCcode"], "NA")
    return pd.DataFrame(about).join(spelled(words).T).to_csv(sep="\t", index_label="rs#")


def cross(words, rows=("chromosome", "position")):
    table = pd.concat([MAP[list(rows)].T, spelled(words)])
    return pd.concat([pd.DataFrame({"id": NAMES, "weight": Y**2}, NAMES).reindex(table.index), table], axis=1)


FORMATS = {
    "bed": bed,
    "VCF": lambda: save("s", vcf()),
    "VCF from Windows": lambda: save("s", vcf().replace("\n", "\r\n")),
    "gzipped VCF": lambda: save("s", gzip.compress(vcf().encode())),
    "bgzipped VCF": lambda: save("s", bgzip(vcf(), "")),
    "BCF": bcf,
    "dosages": lambda: save("s", vcf(spelled("0 1 2.0 ."), "DS")),
    "HapMap": lambda: save("s", hapmap("AA GA GG NN")),
    "HapMap in one letter": lambda: save("s", hapmap("A R G N")),
    "HapMap with dashes": lambda: save("s", hapmap("AA AG GG --", "NA")),
    "HapMap with half calls": lambda: save("s", hapmap("A/A A/G G/G G/N")),
    "R/qtl": lambda: save("s", cross("AA AG GG -").to_csv(index=False)),
    "R/qtl in one letter": lambda: save("s", cross("E H G NA").to_csv(index=False, sep=";")),
    "R/qtl below a title": lambda: save("s", "Cross 4\n\n" + cross("AA AG GG -").to_csv(index=False)),
    "R/qtl rotated": lambda: save("s", cross("AA AG GG -").T.to_csv(header=False)),
}


@pytest.mark.parametrize("name", FORMATS)
def test_formats_give_the_counts_and_the_map(run, name):
    done = run(FORMATS[name](), *FILES)
    assert_fit_of(done, STUDY, missing="mean")
    found = pd.read_csv(io.StringIO(done.out), index_col="term", dtype={"chromosome": str})
    assert found[list(MAP)].to_dict() == MAP.to_dict()


def test_a_vcf_on_standard_input(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(vcf().encode())))
    assert_fit_of(run("-", *FILES), STUDY, missing="mean")


def test_the_fam_has_the_phenotype_and_the_sex(run):
    options = ("--response", "PHENOTYPE", "--missing", "drop")
    bed(phenotype=Y.mask(Y.index == "P7", -9))
    assert_fit_of(run("s.bed", *options), STUDY.drop("P7").dropna())
    expected = pd.concat([SEX.rename("SEX"), STUDY], axis=1).drop("P7").dropna()
    assert_fit_of(run("s.bed", *options, "--controls", "sex"), expected, controls=["SEX"])
    done = run(save("s.vcf", vcf()), "--response-file", "s.fam", *options, "--controls", "SEX")
    assert_fit_of(done, expected, controls=["SEX"])


def test_further_phenotypes_in_a_fam(run, folder):
    bed()
    lines = (folder / "s.fam").read_text().splitlines()
    save("s.fam", "".join(f"{line} {y}\n" for line, y in zip(lines, Y.mask(Y.index == "P7", -9), strict=True)))
    assert_fit_of(run("s.bed", "--response", "PHENOTYPE2", "--missing", "drop"), STUDY.drop("P7").dropna())


def test_a_word_in_the_first_samples_phenotype_does_not_cost_the_sample(run):
    table = cross("A H B -").astype(object)
    table.loc["P0", "weight"] = "heavy"
    done = run(save("s", table.to_csv(index=False)), "--response", "weight", "--missing", "mean")
    assert "has 'heavy'" in done.err


def test_a_second_file_has_some_samples_and_its_own_sex(run):
    traits = pd.DataFrame({"FID": "F", "IID": NAMES, "sex": [0, 0, 1] * 10, "y": Y})[5:]
    traits[::-1].to_csv("y.csv", sep=" ", index=False)
    done = run(bed(), *FILES, "--controls", "sex", "--drop-samples", "P9", "--drop", "rs0")
    expected = traits[["sex"]].join(STUDY).drop(index="P9", columns="rs0")
    assert_fit_of(done, expected, missing="mean", controls=["sex"])


def test_a_marker_can_be_a_category(run):
    expected = pd.concat([STUDY["rs2"].astype(int).astype("category"), STUDY.drop(columns="rs2")], axis=1)
    assert_fit_of(run(bed(), *FILES, "--categorical", "rs2"), expected, missing="mean")


def test_the_rules_for_a_vcfs_sites(run):
    records = [
        "1 10 several A C,T,* . PASS . GT 0/1 2/2 1/2 0/3",
        "1 20 half A C . q10 . GT 0/. ./1 1|1 .",
        "1 30 . A C . . . GT:DS 0/0:0.25 0/1:. 1/1:1.75 0/0",
        "1 40 none A . . . . GT 0/0 0/0 0/0 0/0",
        "chrX 50 haploid A C . . . GT 1 0 0/1 .",
        "chrX 60 dosed A C . . . GT:DS 1:0.75 0:0 0/1:1 1/1:2",
        "chrY 70 male A C . . . GT 1 0 . .",
    ]
    inputs = inputs_of(save("s.vcf", vcf_text(records, NAMES[:4])), *FILES)
    assert inputs.X.fillna(-1).to_dict("list") == {
        "several:C": [1, 0, 1, 0],
        "several:T": [0, 2, 1, 0],
        "half": [-1, -1, 2, -1],
        "1:30": [0.25, 1, 1.75, 0],
        "haploid": [2, 0, 1, -1],
        "dosed": [1.5, 0, 1, 2],
    }
    assert "".join(inputs.markers["allele"]) == "CTCCCC"
    said = run("s.vcf", *FILES).err
    for rule in (
        "2 sites with dosages",
        "1 site with several",
        "1 site with half",
        "3 sites with haploid",
        "on Y",
        "on X",
    ):
        assert rule in said


def test_hapmaps_further_alleles_and_deletions():
    header = hapmap("A R G N").split("\n")[0].split("\t")[:15]
    rows = [
        header,
        *(line.replace("_", "NA " * 7).split() for line in ("a A/C/T 1 5 _AC TT CT AA", "b +/- 1 9 _+ 0 - N")),
    ]
    inputs = inputs_of(save("s", "".join("\t".join(row) + "\n" for row in rows)), *FILES)
    assert inputs.X.fillna(-1).to_dict("list") == {"a:C": [1, 0, 1, 0], "a:T": [0, 2, 1, 0], "b": [0, 1, 2, -1]}


@pytest.mark.parametrize("content", [hapmap("AA AG GG failed"), cross("AA AG GG XY").to_csv(index=False)], ids="HR")
def test_an_unknown_code_can_be_declared_missing(run, content):
    refused = run(save("s", content), *FILES)
    assert (refused.status, "--na" in refused.err) == (2, True)
    assert_fit_of(run("s", *FILES, "--na", "failed", "--na", "XY"), STUDY, missing="mean")


def test_a_cross_with_open_genotypes_and_no_positions(run):
    done = run(save("s", cross("A H B C", ["chromosome"]).to_csv(index=False)), *FILES)
    assert_fit_of(done, STUDY, missing="mean")
    assert pd.read_csv(io.StringIO(done.out))["position"].tolist() == [1, 2, 3, 4] * 2


@pytest.mark.parametrize("words", ["0 1 2 NA", "1 2 3 -", "1 2 3 4", "-1 0 1 NA", "B H C -", "A H D -"])
@pytest.mark.parametrize("rotated", [False, True])
def test_a_cross_in_numbers_or_in_its_strains_letters(run, words, rotated):
    done = run(save("s", cross(words).T.to_csv(header=False) if rotated else cross(words).to_csv(index=False)), *FILES)
    assert_fit_of(done, STUDY, missing="mean")
    assert pd.read_csv(io.StringIO(done.out))["position"].tolist() == MAP["position"].tolist()
    assert ("are read as 0, 1 and 2 copies" in done.err) == ("H" not in words)


@pytest.mark.parametrize("words", ["A B C -", "1 2 3 0"])
def test_codes_whose_heterozygote_is_unknown_are_refused(run, words):
    refused = run(save("s", cross(words).to_csv(index=False)), *FILES)
    assert (refused.status, "write them as A, H and B" in refused.err) == (2, True)


def test_samples_without_phenotypes_are_not_taken_for_a_map():
    table = pd.concat([Y.mask(Y.index.isin(NAMES[:2])), COUNTS.fillna(1).astype(int)], axis=1)
    table.iloc[0, 1:] = [1, 1, 1, 1, 2, 2, 2, 2]
    inputs = inputs_of(save("s.csv", table.to_csv(index=False)), "--response", "y", "--missing", "drop")
    assert inputs.markers is None


@pytest.mark.parametrize(("last", "warns"), [("26", True), ("29", False), ("X", False)])
def test_numbers_that_may_be_sex_chromosomes_are_kept_and_pointed_out(run, last, warns):
    done = run(bed(markers=MAP.assign(chromosome=["1"] * 5 + ["23", "24", last])), *FILES)
    assert_fit_of(done, STUDY, missing="mean")
    assert ("3 markers on chromosomes 23 to 26" in done.err) == ("23 to 26" in done.err) == warns


@pytest.mark.parametrize("path", ["s", "s.bim"])
def test_a_studys_stem_or_map_points_to_its_bed(run, path):
    bed()
    refused = run(path, *FILES)
    assert (refused.status, "Give 's.bed'" in refused.err) == (2, True)


@pytest.mark.r
def test_a_cross_that_r_qtl_wrote():
    if execute("Rscript", "-e", "library(qtl)").returncode:
        pytest.skip("R's qtl is not installed")
    rscript(
        "library(qtl); set.seed(1); map <- sim.map(c(50, 50), 4, include.x = FALSE);"
        "cross <- sim.cross(map, n.ind = 20, type = 'f2', missing.prob = 0.05, partial.missing.prob = 0.05);"
        "write.cross(cross, 'csv', 'cross'); write.csv(pull.geno(cross), 'codes.csv', row.names = FALSE)"
    )
    codes = pd.read_csv("codes.csv")
    found = inputs_of("cross.csv", "--response", "phenotype").X
    assert found.fillna(-1).to_dict("list") == (codes.where(codes <= 3) - 1).fillna(-1).to_dict("list")


def test_rare_and_gappy_markers_are_left_out_and_counted(run):
    counts = COUNTS.assign(rs0=[1] * 5 + [0] * 25, rs3=[2] * 28 + [0, 1], rs4=[1] * 6 + [0] * 24)
    done = run(bed(counts), *FILES, "--maf", 0.1, "--max-missing", 0.05)
    assert "--max-missing leaves out 2 of 8 markers" in done.err
    assert "--maf leaves out 2 of 6 markers" in done.err
    assert_fit_of(done, counts[["rs2", "rs4", "rs5", "rs7"]].assign(y=Y))
    assert "rs0" in inputs_of("s.bed", *FILES, "--maf", "0.1", "--targets", "rs0").X
    assert "--maf needs" in run("y.csv", "--response", "y", "--maf", 0.1).err
    Y.mask(Y.index == "P0").to_csv("y.csv")
    assert "rs4" not in inputs_of("s.bed", *FILES, "--maf", "0.1").X


def test_the_error_about_gaps_has_a_remedy(run):
    counts = COUNTS.assign(rs0=np.nan)
    refused = run(bed(counts), *FILES)
    assert_fit_of(run("s.bed", *FILES, *advice(refused, "--drop")), STUDY.drop(columns="rs0"), missing="mean")


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("s.bed", lambda content: content[:-3], "'s.bed' is cut short"),
        ("s.bed", gzip.compress, "unpacked"),
        ("s.bim", lambda content: content[: content.index(b"2\trs6")], "'s.bim' is cut"),
        ("s.bim", lambda content: content[:-4], "Line 8 of 's.bim'"),
        ("s.bim", lambda content: b"", "'s.bim' is empty"),
        ("s.fam", lambda content: content[: content.index(b"F P20")], "'s.fam' is cut"),
        ("s.fam", lambda content: content[: content.index(b"F P29")], "'s.fam', which lacks a line"),
        ("s.fam", lambda content: content[:-9], "Line 30 of 's.fam'"),
        ("s.fam", lambda content: content[:-2], "'s.fam' may be cut short in its last phenotype"),
        ("s.fam", None, "needs 's.fam' beside it"),
    ],
)
def test_a_cut_or_mismatched_file_is_named(run, folder, file, damage, message):
    bed()
    path = folder / file
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    done = run("s.bed", *FILES)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


BROKEN = {
    "in the last call": vcf()[:-3],
    "in a line": vcf()[:-40] + "\n",
    "in the header": vcf()[:60] + "\n",
    "gzip": gzip.compress(vcf().encode())[:-30],
    "gzip's last bytes": gzip.compress(vcf().encode())[:-4],
    "gzip of a cut file": gzip.compress(vcf()[:-3].encode()),
    "between blocks": bgzip(vcf()),
    "an allele too many": vcf().replace("1/1", "1/2"),
    "a sample twice": vcf().replace("P11", "P12"),
    "a sample too few": vcf().replace("\tP11", ""),
    "a haploid dosage of two": vcf_text(["X 5 a A C . . . GT:DS" + " 1:2" * 30]),
    "one dosage for two alleles": vcf_text(["1 5 a A C,T . . . DS" + " 1" * 30]),
    "undeclared dosages": vcf(spelled("0 1 2 ."), "DS").replace("ID=DS", "ID=DP"),
    "no records": vcf_text([]),
    "no samples": vcf_text(["1 5 a A C . . ."], []).replace("\tFORMAT", ""),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_faulty_vcf_is_named(run, name):
    done = run(save("s.vcf", BROKEN[name]), *FILES)
    assert (done.status, done.out) == (2, "")
    assert "'s.vcf'" in done.err.split("Error:")[1]


def test_a_missing_reader_names_the_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "cyvcf2", None)
    assert "pip install '.[genotypes]'" in run(FORMATS["VCF"](), *FILES).err


def test_the_map_reaches_the_table_and_json(run, folder):
    options = (bed(), *FILES, "--controls", "SEX")
    lines = run(*options, "--format", "table", "--plot", "p.png", "--plot-kind", "pvalues").out.splitlines()
    assert [line.split()[:4] for line in lines[3:5]] == [["term", *MAP], ["rs2", "1", "123458789", "G"]]
    assert (folder / "p.png").stat().st_size > 0
    rows = json.loads(run(*options, "--format", "json").out)["fits"][0]["coefficients"]
    assert [[row[field] for field in MAP] for row in rows[:2]] == [[None] * 3, ["1", 123_456_789, "G"]]


def test_the_manhattan_plot_is_in_the_order_of_the_map():
    table = bsdb(COUNTS.assign(age=SEX).iloc[:, ::-1], Y, missing="mean", n_jobs=1).to_frame()
    ax = pvalue_plot(table, 0.05, "holm", None, MAP)
    points = np.concatenate([each.get_offsets() for each in ax.collections[1:]])
    heights = -np.log10(table.set_index("term")["p_value"][MAP.index])
    assert points[np.argsort(points[:, 0]), 1].tolist() == pytest.approx(heights.tolist())
    assert [text.get_text() for text in ax.get_xticklabels()] == ["1", "2"]


@pytest.mark.parametrize("codes", [3, 4])
def test_a_bed_is_read_without_expanding_it(codes):
    counts = pd.DataFrame(np.random.default_rng(7).integers(0, codes, (2000, 5000), np.int8)).add_prefix("P", axis=0)
    markers = pd.DataFrame({"chromosome": 1, "position": range(5000), "allele": "G"}).add_prefix("rs", axis=0)
    read_genotypes(bed(counts, markers, 1.5), maf=0.01)  # which loads the code
    tracemalloc.start()
    X = read_genotypes("s.bed", maf=0.01)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert X.shape == counts.shape
    assert held < counts.size / 2
    assert peak < 2 * counts.size
