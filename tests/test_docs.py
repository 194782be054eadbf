"""The manual's examples run and print what it shows, its links lead somewhere, and its references are whole."""

import inspect
import os
import re

import pytest

import bsdb_glmnet
from bsdb_glmnet.cli.main import bsdb as command_group
from tests.helpers import ROOT
from vignettes.render import PAGES, examples, run_page

NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")


def needs_r(page):
    return any(found["language"] == "r" or re.search(r"\.rds|rscript", found["code"]) for found in examples(page))


def named(page):
    return pytest.param(page, id=str(page.relative_to(ROOT)), marks=[pytest.mark.r] * needs_r(page))


@pytest.mark.parametrize("page", [named(page) for page in PAGES if examples(page)])
def test_examples_print_what_the_page_shows(page, tmp_path, request):
    environment = request.getfixturevalue("r_environment") if needs_r(page) else os.environ
    environment = {**environment, "OPENBLAS_NUM_THREADS": "1"}  # other tests run meanwhile
    fresh, shown = run_page(page, tmp_path, environment), page.read_text(encoding="utf-8")
    assert NUMBER.sub("0", fresh).split() == NUMBER.sub("0", shown).split(), "run `make docs`"
    # Another BLAS can change a last printed digit, and a figure that is itself rounding error.
    expected = [pytest.approx(float(number), rel=0.01, abs=1e-9) for number in NUMBER.findall(shown)]
    assert list(map(float, NUMBER.findall(fresh))) == expected, "run `make docs`"
    for picture in re.findall(r'"([\w-]+\.png)"', shown):
        assert (tmp_path / picture).stat().st_size > 0


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_links_lead_somewhere():
    links = [(page, *link) for page in PAGES for link in re.findall(r"\]\(([^)#:]*)#?([\w-]*)\)", page.read_text())]
    assert len(links) > len(PAGES)
    for page, path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), (page.name, path)
        assert not anchor or anchor in anchors(target), (page.name, path, anchor)


def test_the_readme_links_every_page():
    linked = {ROOT / path for path in re.findall(r"\]\(([^)#]+)", (ROOT / "README.md").read_text(encoding="utf-8"))}
    assert set(PAGES) - linked == {ROOT / "README.md"}


def unmentioned(names, *pages):
    text = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in pages)
    return [name for name in names if not re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", text)]


def test_the_references_name_all_that_is_public():
    members = [name for name in dir(bsdb_glmnet.BSDBResult) if not name.startswith("_")]
    options = inspect.signature(bsdb_glmnet.bsdb).parameters
    assert unmentioned([*bsdb_glmnet.__all__, *members, *options], "python.md") == []
    exports = re.findall(r"export\((\w+)\)", (ROOT / "r_bridge" / "bsdb" / "NAMESPACE").read_text())
    assert unmentioned(exports, "r.md") == []
    flags = [flag for command in command_group.commands.values() for each in command.params for flag in each.opts]
    assert unmentioned([flag for flag in flags if flag.startswith("--")], "shell.md", "input.md") == []
