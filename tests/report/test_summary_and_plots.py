import io
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

from bsdb_glmnet import InputError, bsdb, compare

ODD_NAMES = {"g0": r"cost $\oops$ <script>alert(1)</script>", "g1": "a" * 200 + "END", "g2": "two\nlines\x1b[31m"}


@pytest.fixture
def odd(problem):
    yield bsdb(problem[0].rename(columns=ODD_NAMES), problem[1])
    plt.close("all")


def test_the_table_has_its_promised_columns(problem):
    columns = ["term", "estimate", "std_error", "statistic", "p_value", "p_adjusted", "conf_low", "conf_high"]
    assert list(bsdb(*problem).to_frame()) == columns


def test_summary_leads_with_the_strongest_and_says_how_it_was_tuned(toeplitz):
    lines = str(bsdb(toeplitz[0].iloc[:, ::-1], toeplitz[1]).summary(top=3)).splitlines()
    assert "4 of 90 targets" in lines[1]
    assert [line.split()[0] for line in lines[3:7]] == ["term", "x1", "x2", "x21"]
    assert "Tuning: paper (scaled Lasso); lambda 0.6287, sigma 1.648." in lines


def test_names_stay_text(odd):
    page = odd.summary()._repr_html_()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert "\x1b" not in str(odd.summary(top=None))


def test_a_result_can_be_pickled(problem):
    fit = bsdb(*problem)
    assert pickle.loads(pickle.dumps(fit)).to_frame(adjust="wy").equals(fit.to_frame(adjust="wy"))


@pytest.mark.parametrize("kind", ["forest", "pvalues", "qq"])
@pytest.mark.parametrize("terms", [None, [0, 1, 2, 3]])
def test_plots_draw_any_name_inside_the_figure(odd, kind, terms):
    ax = odd.plot(kind, terms=terms, lasso=True)
    ax.figure.savefig(io.BytesIO())
    assert ax.get_position().width > 0.4


def test_the_forest_shows_the_intervals(odd):
    ax = odd.plot(terms=["g9", "g4"], alpha=0.1)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["g9", "g4"]
    drawn = [segment[:, 0] for segment in ax.collections[0].get_segments()]
    np.testing.assert_allclose(drawn, odd.conf_int(0.1).loc[["g9", "g4"]])


@pytest.mark.parametrize("adjust", ["holm", "bonferroni", "bh", "by", "wy", "none"])
def test_the_threshold_separates_the_rejected(toeplitz, adjust):
    fit = bsdb(*toeplitz)
    cut = 10 ** -fit.plot("pvalues", adjust=adjust).lines[0].get_ydata()[0]
    plt.close("all")
    table = fit.to_frame(adjust=adjust)
    assert ((table["p_value"] <= cut * (1 + 1e-9)) == (table["p_adjusted"] <= 0.05)).all()


def test_the_comparison_plot_draws_any_label(odd):
    ax = compare(odd, odd, labels=(r"$\oops$", "b")).plot()
    ax.figure.savefig(io.BytesIO())
    assert r"$\oops$" in ax.get_ylabel()


def test_an_unknown_plot_is_refused(odd):
    with pytest.raises(InputError, match="forest"):
        odd.plot("volcano")
