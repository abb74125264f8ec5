"""The filters find their own memory, on series whose truth is known."""

import numpy as np
import pytest

from node.protocols.gradient.filters import WINDOW, AdaptiveFilter, DeadbandFilter

ROUNDS, SERIES = 1600, 4
DECIBEL = np.log(10) / 10
TIME = np.arange(1, ROUNDS + 1)[:, None]
DRIFT = np.exp(4 * DECIBEL * np.sin(TIME / 700 + np.arange(SERIES)))


def noise():
    return np.exp(DECIBEL * np.random.default_rng(1).normal(size=(ROUNDS, SERIES)))


def rayleigh(cycles_a_round):
    angles = np.pi * (np.arange(32)[:, None, None] + 0.3) / 32
    phases = np.random.default_rng(2).uniform(0, 2 * np.pi, (32, 1, SERIES))
    waves = np.exp(1j * (2 * np.pi * cycles_a_round * np.cos(angles) * TIME + phases))
    return abs(waves.sum(axis=0)) ** 2 / 32


def estimates(sample_filter, samples, prior=None):
    rows = enumerate(samples.tolist(), 1)
    return np.array(
        [[sample_filter.add(k, x, now, prior) for k, x in enumerate(row)] for now, row in rows]
    )


def late_error(found, truth):
    return np.sqrt(np.mean(np.log(found / truth)[ROUNDS // 2 :] ** 2))


def test_exact_samples_of_a_drift_are_taken_as_they_are():
    sample_filter = AdaptiveFilter(noisy=False)
    assert estimates(sample_filter, DRIFT, 1.0) == pytest.approx(DRIFT, rel=1e-5)
    assert sample_filter.is_exact


def test_noise_on_a_drift_is_cut_to_a_fifth_and_the_rest_is_stated():
    sample_filter = AdaptiveFilter(noisy=True)
    error = late_error(estimates(sample_filter, DRIFT * noise(), 1.0), DRIFT)
    assert error < DECIBEL / 5
    assert error / 2 < sample_filter.error < 2 * error


@pytest.mark.parametrize(("cycles_a_round", "most_db"), [(0.1, 0.6), (0.01, 1.5)])
def test_fading_is_averaged_though_the_newest_sample_predicts_the_next(cycles_a_round, most_db):
    sample_filter = AdaptiveFilter(noisy=False)
    found = estimates(sample_filter, 1e-9 * rayleigh(cycles_a_round))
    assert late_error(found, 1e-9) < most_db * DECIBEL
    assert not sample_filter.is_exact


def test_a_deadband_keeps_a_true_prior():
    assert (estimates(DeadbandFilter(), noise(), 1.0) == 1.0).all()


def test_a_deadband_follows_a_step_and_comes_to_rest():
    sample_filter = DeadbandFilter()
    found = estimates(sample_filter, np.where(TIME > 200, 2.0, 1.0) * noise(), 1.0)
    assert found[-1] == pytest.approx(2.0, rel=3 * sample_filter.error)
    assert 200 < sample_filter.changed_at < ROUNDS - WINDOW


def test_fast_fades_are_not_followed_while_the_memories_have_no_scores():
    found = estimates(AdaptiveFilter(noisy=False), rayleigh(0.1)[:90], prior=1.0)
    assert found[8:] == pytest.approx(1.0, rel=1e-6)


@pytest.mark.parametrize(
    ("samples", "prior"),
    [(3 * DRIFT, 1.0), (rayleigh(0.1), None)],
    ids=["a drift far from its prior", "jumps with no prior"],
)
def test_other_exact_samples_are_followed_from_the_start(samples, prior):
    found = estimates(AdaptiveFilter(noisy=False), samples[:90], prior)
    assert found == pytest.approx(samples[:90], abs=1e-3)
