"""The manual's tables and plots show what the benchmarks saved."""

import pytest

from manual.results import filled, refresh, stale_plots
from vignettes.render import PAGES

CSV = "design,rows,tuning,covered\nwide,1000,paper,0.5\nwide,1000,paper,0.7\nwide,1000,adaptive,0.95\ntall,20,paper,1\n"
LINES = "by: design, rows as n\nacross: tuning\nCovered = covered .0% @ 0.95\n-->\n"


def test_every_page_is_in_step_with_the_results():
    texts = {page: page.read_text(encoding="utf-8") for page in PAGES}
    assert any("<!-- table " in text for text in texts.values())
    stale = [page.name for page, text in texts.items() if filled(text) != text or stale_plots(page)]
    assert stale == [], "run `python -m manual.results`"


@pytest.fixture
def results(tmp_path):
    (tmp_path / "trial.csv").write_text(CSV)
    return tmp_path


def test_a_table_replaces_the_one_below_its_marker(results):
    marker = f"<!-- table trial\n{LINES}"
    table = (
        "| Design | n | Covered, paper | Covered, adaptive |\n| --- | --- | --: | --: |\n"
        "| wide | 1,000 | 60% | 95% |\n| tall | 20 | 100% |  |\n"
    )
    for old in ("", "\n| old |\n"):
        assert filled(f"{marker}{old}\nText\n", results) == f"{marker}\n{table}\nText\n"


def test_rows_are_picked_and_summarised(results):
    marker = (
        "<!-- table trial\nwhere: rows > 20\nby: design\nWorst = min covered .2f\nBad = sum covered < 0.9 .0f\n-->\n"
    )
    assert filled(marker, results).endswith("| wide | 0.50 | 2 |\n")


@pytest.mark.parametrize(
    ("marker", "message"),
    [
        ("<!-- table trial -->\n", "malformed"),
        (f"<!-- plot trial\n{LINES}", "malformed"),
        (f"<!-- table trial\nwhere: rows < 0\n{LINES}", "No row"),
        (f"<!-- table trial\nCovered = covered\n{LINES}", "neither"),
    ],
)
def test_a_faulty_marker_is_refused(results, marker, message):
    with pytest.raises(ValueError, match=message):
        filled(marker, results)


def test_a_plot_goes_stale_with_its_results(results):
    page = results / "page.md"
    page.write_text(f"<!-- plot trial\n{LINES}\n![Coverage](trial.png)\n")
    refresh(page, results)
    assert not stale_plots(page, results)
    (results / "trial.csv").write_text(CSV.replace("0.95", "0.94"))
    assert list(stale_plots(page, results)) == [results / "trial.png"]
