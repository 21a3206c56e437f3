"""The joint fit's likelihood against the equations of docs/joint.md, written out from that page."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from ride_core.decomposition.joint.layout import ParameterLayout
from ride_core.decomposition.joint.likelihood import Likelihood
from ride_core.decomposition.marginal.basis import Band
from ride_core.decomposition.marginal.model import Model
from ride_core.decomposition.marginal.noise import Spectrum
from ride_core.decomposition.problem import Cluster

T_MS = np.arange(-100.0, 600, 10)
S_MS, C_MS, R_MS = (0, 250), (200, 400), (350, 550)
RT_MS = np.array([410.0, 450, 520])
KNOTS_HZ = [0.25, 1, 3, 4.5, 6, 7.5, 9, 10, 11, 12.5, 15]
N, DURATION_S, FLOOR = len(T_MS), 0.7, 0.002
HZ = np.arange(1, int(2 * 13 * DURATION_S) + 1) / (2 * DURATION_S)


def cosines(wave):  # (1)
    return np.array(
        [2 / N * wave @ np.cos(np.pi * k * (np.arange(N) + 0.5) / N) for k in 1 + np.arange(len(HZ))]
    )


def n_sines(window_ms, top_hz):
    return int(2 * top_hz * np.ptp(window_ms) / 1000)


def wave(coefficients, window_ms, lag_ms=0):
    phase = (T_MS - lag_ms - window_ms[0]) / np.ptp(window_ms)
    sines = sum(c * np.sin(j * np.pi * phase) for j, c in enumerate(coefficients, 1))
    return np.where((phase > 0) & (phase < 1), sines, 0)


def noise_covariance(log_powers):  # (5)
    total = 0
    for f in np.arange(HZ[0] / 4, HZ[-1] + 4 * HZ[0], HZ[0] / 2):
        density = np.interp(np.log(f), np.log(KNOTS_HZ), np.exp(log_powers)) / f
        for part in (np.cos, np.sin):
            own = cosines(part(2 * np.pi * f * T_MS / 1000))
            total = total + density * np.outer(own, own)
    return total + (0.001 * total.diagonal()[(HZ >= 1.5) & (HZ <= 4.5)].mean() + FLOOR) * np.eye(len(HZ))


def oracle(x, w, u, theta):
    """(6), with the gain summed over a grid as well."""
    drift_ms = T_MS[0] - 100, T_MS[-1] + 100
    counts = [n_sines(*one) for one in ((S_MS, 15), (drift_ms, 5), (R_MS, 15), (C_MS, 12))]
    s, d, r, c, rest = np.split(theta, np.cumsum(counts))
    g, log_v, mu, *beta, log_sigma, kappa, level = rest[:8]
    covariance, lags_ms = noise_covariance(level + rest[8:]), np.arange(-100, 101, 10)
    gains = np.linspace(-3, 5, 401)
    of_gain = norm.pdf(gains, g, g * np.exp(log_v / 2)) * (gains[1] - gains[0])  # (4)
    total = 0
    for x_i, w_i, u_i, rt_ms in zip(x, w, u, RT_MS, strict=True):
        z = (lags_ms - mu - u_i @ beta) / np.exp(log_sigma)
        of_lag = np.exp(-(z**2) / 2 + kappa * z * (np.sqrt(1 + z**2) - 1.88))  # (3)
        left = cosines(
            x_i - wave(s, S_MS) - wave(d, drift_ms) - wave(r, R_MS, rt_ms - np.median(RT_MS))
        )  # (2)
        noise = multivariate_normal(cov=covariance / w_i)
        by_lag = [noise.pdf(left - np.outer(gains, cosines(wave(c, C_MS, lag)))) @ of_gain for lag in lags_ms]
        total += np.log(by_lag @ of_lag / of_lag.sum())
    return total


@pytest.fixture(params=range(2))
def case(request):
    rng = np.random.default_rng(request.param)
    x, w, u = 2 * rng.standard_normal((3, N)), rng.uniform(0.5, 1.5, 3), rng.standard_normal((3, 2))
    band = Band.of(T_MS).first(len(HZ))
    clusters = (
        Cluster("s", "stimulus", S_MS),
        Cluster("c", "latent", C_MS),
        Cluster("r", "response", R_MS, RT_MS),
    )
    model, y = Model.of(clusters, T_MS, band, u, 15), x @ band.from_samples
    spectrum = Spectrum(band, y, FLOOR)
    layout = ParameterLayout.of(model, len(spectrum.powers))
    theta = 0.4 * rng.standard_normal(len(layout))
    theta[layout.gain : layout.noise_level + 1] = 1.1, -2, 12, 15, -6, np.log(35), 0.2, 0.3
    return (x, w, u), theta, layout, lambda theta: Likelihood(model, layout, spectrum, theta, y, w, FLOOR)


def test_the_likelihood_is_that_of_the_manuals_equations(case):
    given, theta, _, likelihood = case
    assert likelihood(theta).value() == pytest.approx(oracle(*given, theta), abs=1e-6)


def test_the_gradient_is_that_of_finite_differences(case):
    _, theta, layout, likelihood = case
    steps = 1e-5 * np.eye(len(theta))
    slopes = (
        np.array([likelihood(theta + step).value() - likelihood(theta - step).value() for step in steps])
        / 2e-5
    )
    gradient, noise = likelihood(theta).gradient(), layout.noise_level
    np.testing.assert_allclose(gradient[:noise], slopes[:noise], rtol=1e-5, atol=1e-7)
    # The gradient takes the floor, a thousandth of the noise, as fixed.
    np.testing.assert_allclose(gradient[noise:], slopes[noise:], atol=0.01 * np.abs(slopes[noise:]).max())
