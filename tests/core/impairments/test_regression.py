"""The regression's weights, explained share and false alarms."""

import numpy as np
import pytest

from bandwarden.core.impairments.regression import Regression
from standins.segments import noise


def fit(received, predictors, **options):
    regression = Regression(*predictors.shape[:2])
    regression.add(received, predictors)
    return regression.fit(**options)


@pytest.mark.parametrize(("count", "bins"), [(1, 16), (1, 100), (4, 64)])
@pytest.mark.parametrize("slope_db", [0, 40])
def test_unrelated_noise_is_hardly_ever_significant(count, bins, slope_db):
    rng, shape = np.random.default_rng(0), np.logspace(0, slope_db / 20, bins, dtype=np.float32)
    shares = fit(noise(rng, 2000, bins) * shape, noise(rng, 2000, count, bins) * shape).share
    assert np.count_nonzero(shares) <= 1


def test_the_weights_and_the_share_of_a_known_mixture():
    rng, weights = np.random.default_rng(0), np.array([0.6j, -0.5 + 0.3j])
    predictors = noise(rng, 1, 2, 8000)
    predictors[:, 1] += 0.5j * predictors[:, 0]
    explained = weights @ predictors
    result = fit(explained + noise(rng, 1, 8000), predictors)
    assert result.weights[0] == pytest.approx(weights, abs=0.04)
    assert result.share[0] == pytest.approx(explained.var() / (explained.var() + 1), abs=0.02)


def test_what_chance_explains_is_not_counted():
    rng = np.random.default_rng(0)
    predictors = noise(rng, 300, 8, 100)
    shares = fit(predictors[:, 0] * 1.5**0.5 + noise(rng, 300, 100), predictors).share
    assert 0.45 < shares.mean() < 0.61  # the true share is 0.6


def test_a_faint_share_becomes_significant_over_several_segments():
    rng, regression, found = np.random.default_rng(0), Regression(50, 1), []
    for _ in range(20):
        predictors = noise(rng, 50, 1, 200)
        regression.add(0.1 * predictors[:, 0] + noise(rng, 50, 200), predictors)
        found.append(np.mean(regression.fit().share > 0))
    assert found[0] < 0.1
    assert found[-1] > 0.95


def test_two_lines_that_merely_coincide_prove_nothing():
    rng = np.random.default_rng(0)
    received, predictor = noise(rng, 2, 1, 1000)
    received[0, 499:502] += [300, -600, 300]
    predictor[0, 499:502] += [200j, -400j, 200j]
    assert fit(received, predictor[:, None]).share[0] == 0


def test_a_penalty_of_1_halves_the_weight_of_an_exact_predictor():
    predictors = noise(np.random.default_rng(0), 1, 1, 100)
    assert fit(predictors[:, 0], predictors, penalties=1).weights[0, 0] == pytest.approx(0.5, 1e-3)


def test_silence_and_repeated_predictors_give_finite_fits():
    predictors = np.repeat(noise(np.random.default_rng(0), 1, 1, 100), 2, axis=1)
    assert fit(predictors[:, 0], predictors).share[0] == pytest.approx(1, abs=0.06)
    assert fit(0 * predictors[:, 0], 0 * predictors).share[0] == 0
