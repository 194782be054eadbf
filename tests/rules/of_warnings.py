"""Each warning is given where intervals miss or a fault was planted, and seldom where all is sound."""

from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np

from bsdb_glmnet import second_opinion
from bsdb_glmnet.dependence.sandwiches import Clustered
from bsdb_glmnet.diagnostics import Checks
from bsdb_glmnet.errors import ConvergenceError
from bsdb_glmnet.families import likelihood as families
from bsdb_glmnet.families import matched
from bsdb_glmnet.likelihoods.independent import Binomial
from bsdb_glmnet.likelihoods.partial import Partial
from bsdb_glmnet.models import likelihood
from bsdb_glmnet.second_opinion import SecondOpinion
from bsdb_glmnet.selection import tunings
from bsdb_glmnet.trouble import columns, hazards, noise, single_rows
from tests.helpers import TOEPLITZ, read_sample
from tests.inference import test_logistic, test_options_together, test_single_rows
from tests.models import test_fits, test_late_entry, test_remedies
from tests.models.study import MODELS
from tests.rules.measures import Fits, binary, chain
from tests.rules.of_likelihoods import logistic, overdispersed, rare
from tests.rules.of_sandwiches import clustered, idle
from tests.rules.of_tuning import confounded, panel, sparse, twins
from tests.rules.table import rule, setting, warning
from tests.simulation import test_coverage

PAPER = {"tuning": "paper", "second_opinion": False}
UNDISPUTED = setting(second_opinion, _disputed=lambda *_: np.zeros(0, int))
UNCHECKED = {"check": lambda *_: Checks()}


@warning(columns._large_support)
def a_support_that_eats_the_noise():
    assert Fits(sparse, 4, lam=0.06, **PAPER).missed_without("support is large") < 0.05
    assert Fits(sparse, 2, **PAPER).say("support is large").sum() == 0


@warning(columns._few_degrees_of_freedom)
def normal_intervals_on_two_degrees_of_freedom():
    assert Fits(partial(idle, n=10, p=7), 20, lam=0, lam_node=0, **PAPER).missed_without("degrees of freedom") < 0.05
    assert Fits(sparse, 1, **PAPER).say("degrees of freedom").sum() == 0


@warning(columns._unlike_sizes)
def small_columns_that_the_tuning_cannot_select():
    def draw(rng):
        X, y, beta = sparse(rng, beta=[1, -1])
        return X / 100, y, 100 * np.array(beta)

    assert Fits(draw, 3, standardize=False, **PAPER).say("columns of size 1").mean() == 1
    assert Fits(sparse, 2, standardize=False, **PAPER).say("columns of size 1").sum() == 0


@warning(columns._leakage)
def a_score_that_takes_up_its_neighbours_effect():
    draw = partial(twins, likeness=0.95, beta=[0.7, -0.7])
    assert Fits(draw, 3, lam_node=0.9, **PAPER).missed_without("strongly correlated") < 0.2
    assert Fits(sparse, 2, **PAPER).say("strongly correlated").sum() == 0


@warning(columns.filled_gaps)
def a_neighbour_that_takes_up_what_a_filled_column_loses():
    def draw(rng, effect):
        X, y, beta = twins(rng, 0.95, [effect, 0])
        X[:15, 0] = np.nan
        return X, y, beta

    harmed, sound = (Fits(partial(draw, effect=each), 4, missing="mean") for each in (3, 0))
    assert harmed.missed_without("Filling gaps") < 0.5
    assert sound.say("Filling gaps").sum() == 0


@warning(noise._skewed_noise)
def skewed_noise_on_rare_columns():
    def draw(rng, skewed):
        z = rng.standard_normal(100)
        return 1.0 * (rng.random((100, 120)).argsort(axis=0) < 3), np.exp(z) if skewed else z, np.zeros(40)

    assert Fits(partial(draw, skewed=True), 4).say("skewed or heavy-tailed").mean() >= 0.75
    assert Fits(partial(draw, skewed=False), 4).say("skewed or heavy-tailed").sum() <= 1


@warning(noise._few_units)
@warning(Clustered.concern)
def few_clusters():
    assert Fits(partial(clustered, count=12, p=3), 1).say("only 12 clusters").sum() == 1
    assert Fits(partial(clustered, count=40, p=3), 1).say("clusters").sum() == 0


@warning(noise._uneven_weights)
def uneven_weights():
    test_options_together.test_uneven_sampling_weights_give_a_warning(2.0, True)
    test_options_together.test_uneven_sampling_weights_give_a_warning(0.5, False)


@warning(noise._single_clusters)
def an_effect_that_one_cluster_carries():
    test_remedies.test_an_effect_that_one_cluster_carries(MODELS["linear"])


def unequal(rng, factor):
    """A fifth of the rows carry the columns, and have `factor` times the noise."""
    is_treated = np.arange(200) < 40
    X = rng.standard_normal((200, 10)) * np.where(is_treated, 4, 1)[:, None]
    return X, rng.normal(0, factor**is_treated), np.zeros(10)


@warning(noise.too_narrow)
def unequal_noise():
    assert Fits(partial(unequal, factor=4), 6).missed_without("noise is larger") < 0.05
    assert Fits(partial(unequal, factor=1), 6).say("noise is larger").sum() <= 1


@warning(noise.sampling_weights)
def weights_that_are_no_precisions():
    def draw(rng, power):
        weights = rng.lognormal(0, 1.2, 200)
        return rng.standard_normal((200, 10)), rng.normal(0, weights**power), np.zeros(10), {"weights": weights}

    assert Fits(partial(draw, power=0), 10).missed_without("sampling weights, so") < 0.1
    assert Fits(partial(draw, power=-0.5), 6).say("sampling weights, so").sum() <= 1


@warning(noise.lucky_sandwich)
def a_small_sandwich_under_skewed_noise():
    def draw(rng):
        return 1.0 * (rng.random((600, 40)) < 0.05), rng.normal(1.0 * (rng.random(600) < 0.08), 0.01), np.zeros(40)

    fits = Fits(draw, 6, robust=True)
    assert np.mean((fits.each("pvalues").min(axis=1) < 0.05 / 40) & ~fits.say("no extreme value")) < 0.2
    assert Fits(sparse, 2, robust=True).say("no extreme value").sum() == 0


def mistyped(rng, size):
    X = chain(rng, 150, 100, 0.8)
    y = rng.normal(X[:, 1])
    X[0, 1] = size or X[0, 1]
    return X, y, [0, 1, 0]


@warning(single_rows._outliers)
def a_mistyped_cell():
    assert Fits(partial(mistyped, size=20), 5).missed_without("rests on row 0") < 0.2
    assert Fits(partial(mistyped, size=None), 5).say("rests on").sum() <= 1


@rule("a column that its wrong cell keeps out", setting(single_rows._Search, _hidden=lambda *_: []))
def a_cell_so_wrong_that_neighbours_stand_in_for_its_column():
    assert Fits(partial(mistyped, size=100), 5).missed_without("'x2' is 100 in row 0") < 0.2


warning(single_rows._outliers, setting(single_rows, _MOST_ROWS=0), "of the response")(
    test_single_rows.test_a_wild_response_is_named_by_its_label
)


@warning(single_rows._long_tails)
def a_response_that_is_linear_in_a_logarithm():
    def draw(rng, link):
        X = np.exp(chain(rng, 150, 60, 0.8))
        return X, rng.normal(2 * link(X[:, 1])), [0]

    assert Fits(partial(draw, link=np.log), 4).say("not linear in").mean() >= 0.75
    assert Fits(partial(draw, link=np.copy), 4).say("not linear in").sum() <= 1


@warning(second_opinion._verdict, UNDISPUTED, "by least squares")
def confounders_that_the_papers_tuning_misses():
    fits = Fits(partial(confounded, p=50), 5, tuning="paper", targets=[0])
    assert fits.missed_without("second opinion by least squares") <= 0.2
    assert Fits(partial(sparse, n=200, p=50), 4, tuning="paper").say("second opinion").sum() <= 1


@warning(second_opinion._verdict, UNDISPUTED, "by the adaptive tuning")
def opposite_effects_that_the_papers_tuning_misses():
    fits = Fits(partial(twins, likeness=0.9, beta=[1.5, -1.5]), 5, tuning="paper")
    assert fits.missed_without("second opinion by the adaptive") <= 0.2
    assert Fits(sparse, 4, tuning="paper").say("second opinion").sum() <= 1


@warning(SecondOpinion.checks, setting(SecondOpinion, checks=lambda _, __, own: own.estimates.checks))
def a_second_opinion_that_fails_does_not_pass_for_one_that_confirms():
    with mock.patch.object(SecondOpinion, "_first_stage", side_effect=ConvergenceError("It failed.")):
        assert Fits(sparse, 1, tuning="paper").say("No second opinion could be had").sum() == 1


@warning(tunings.PaperTuning.check, setting(tunings, _NOISE_RATIO=np.inf), "of an inflated lambda")
def strong_signals_that_inflate_lambda():
    assert Fits(partial(sparse, p=300, beta=[2] * 16), 3, **PAPER).say("inflated lambda").mean() > 0.5
    assert Fits(sparse, 3, **PAPER).say("inflated lambda").sum() == 0


@warning(tunings.PaperTuning.check, setting(tunings, _MISSED_RATIO=np.inf), "of a missed signal")
def a_strong_signal_that_the_lasso_missed():
    test_coverage.test_a_strong_signal_that_the_lasso_missed_is_named(read_sample(TOEPLITZ))


@warning(tunings.CrossValidatedTuning.check, setting(tunings.CrossValidatedTuning, **UNCHECKED))
def a_cross_validated_lambda():
    assert Fits(sparse, 1, tuning="cv", seed=0).say("Cross-validation tunes").sum() == 1


@warning(tunings.AdaptiveTuning.check, setting(tunings.AdaptiveTuning, **UNCHECKED))
def a_factor_that_confounds_and_finds_no_room():
    draw = partial(panel, in_target=1, in_response=3, levels=70, size=[1] * 40 + [2] * 30)
    assert Fits(draw, 3).missed_without("compete one by one") < 0.4
    assert Fits(partial(panel, in_target=1, in_response=3), 2).say("compete one by one").sum() == 0


@warning(likelihood._overdispersion)
def overdispersed_counts():
    assert Fits(overdispersed, 2, family="poisson").missed_without("overdispersed") < 0.1
    assert Fits(partial(rare, carriers=50, effect=1, p=40), 2, family="poisson").say("overdispersed").sum() == 0


@warning(likelihood._without_data)
def an_estimate_that_firths_term_alone_makes():
    check = test_single_rows.test_a_marker_that_met_hardly_any_event_has_no_hazard_ratio_to_report
    check([1, 2, 3], True)
    check(range(501, 509), False)


@warning(likelihood._few_carriers)
def a_column_that_two_rows_carry():
    def draw(rng, carriers):
        X = rng.standard_normal((200, 40))
        X[:, 0] = np.arange(200) < carriers
        return X, binary(rng, np.zeros(200)), [0]

    assert Fits(partial(draw, carriers=2), 2, family="binomial").say("rows carry the estimate").mean() == 1
    assert Fits(partial(draw, carriers=50), 2, family="binomial").say("rows carry the estimate").sum() == 0


@warning(likelihood._many_effects)
def many_small_effects():
    assert logistic(400, 120, [1.5, *[0.2] * 119], 3, targets=[0]).say("too small to select").mean() > 0.5
    assert logistic(400, 120, [1.5], 3).say("too small to select").sum() <= 1


@rule("warning of separated outcomes", setting(Binomial, is_separated=lambda *_: False))
def a_column_that_separates_the_outcomes():
    test_logistic.test_separation_gives_finite_estimates_and_a_warning(6, {})
    assert logistic(100, 6, [1], 2).say("separate").sum() == 0


@rule("warning of separated cases", setting(Partial, is_separated=lambda *_: False))
def a_column_that_tells_each_sets_case():
    def draw(rng, effect):
        X, case = rng.standard_normal((90, 3)), np.arange(90) % 3 == 0
        X[:, 0] += effect * case
        return X, case, [0], {"strata": np.arange(90) // 3}

    assert Fits(partial(draw, effect=8), 1, family="binomial").say("separate").sum() == 1
    assert Fits(partial(draw, effect=0.5), 1, family="binomial").say("separate").sum() == 0


def always_has_maximum(model, *parts, concerns=likelihood.LikelihoodModel._concerns):
    return concerns(replace(model, lacks_maximum=False), *parts)


@rule("warning of a likelihood without a maximum", setting(likelihood.LikelihoodModel, _concerns=always_has_maximum))
def a_column_whose_rows_have_no_counts():
    test_fits.test_separation_is_reported_only_where_it_is(MODELS["poisson"])


@warning(families.likelihood_response, setting(families, _FEW_EVENTS=0))
def few_events():
    test_logistic.test_few_events_give_a_warning()
    assert logistic(100, 6, [1], 1).say("too few").sum() == 0


@warning(matched.matching)
def matched_sets_that_are_not_given_as_strata():
    test_remedies.test_matched_sets_are_pointed_to_strata()


warning(hazards.check_hazards, setting(hazards, _LEVEL=0.0))(
    test_late_entry.test_crossing_hazards_warn_though_the_column_is_not_selected
)


@warning(families._wild_offset)
def an_exposure_that_was_not_logged():
    def draw(rng, scale):
        X, exposure = rng.standard_normal((80, 3)), rng.uniform(1, 30, 80)
        return X, rng.poisson(exposure), [0], {"offset": scale(exposure)}

    assert Fits(partial(draw, scale=np.abs), 1, family="poisson").say("wild for a logarithm").all()
    assert not Fits(partial(draw, scale=np.log), 1, family="poisson").say("wild for a logarithm").any()
