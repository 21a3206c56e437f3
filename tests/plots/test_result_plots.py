"""What each result's plots draw, read back from the figures."""

import matplotlib as mpl
import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from numpy.testing import assert_allclose
from ride_cases import SCR, arguments, as_epochs
from scipy import ndimage, stats

import ride_core
from ride_core import RideError, RideWarning, decompose
from ride_core.plots import picking
from ride_core.plots.canvas import Canvas, ReusedCanvas
from ride_core.plots.layout import thin_images
from ride_core.plots.results import trial_figures
from ride_core.plots.style import as_svg, styled

NAMES = ["Fz", "F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "Oz"]
PZ = NAMES.index("Pz")


@pytest.fixture(autouse=True)
def no_windows():
    mpl.use("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def given():
    return arguments(n_channels=len(NAMES), noise_uv=2)


@pytest.fixture(scope="module")
def epochs(given):
    epochs = as_epochs(given)
    epochs.rename_channels(dict(zip(epochs.ch_names, NAMES, strict=True)))
    return epochs.set_montage("easycap-M1", verbose="error")


@pytest.fixture(scope="module")
def result(epochs, given):
    return decompose(epochs, SCR, rt_ms=given["rt_ms"])


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def assert_drawn(ax, label, expected):
    assert_allclose(lines(ax)[label].get_ydata(), expected, atol=1e-9)


def test_plot_draws_the_picked_channels_mean_in_microvolts(result, epochs):
    erp, aligned, blurred = result.plot(["Pz", "Cz"]).axes
    assert_drawn(erp, "standard", epochs.average().get_data(["Pz", "Cz"], units="uV").mean(axis=0))
    assert_drawn(erp, "reconstructed", 1e6 * result.reconstructed[[4, PZ]].mean(axis=0))
    for name in SCR:
        assert_drawn(aligned, name.upper(), 1e6 * result.components[name][[4, PZ]].mean(axis=0))
        assert_drawn(blurred, name.upper(), 1e6 * result.stimulus_locked[name][[4, PZ]].mean(axis=0))
    assert_allclose(lines(erp)["standard"].get_xdata(), 1000 * epochs.times, atol=1e-9)
    assert (erp.get_title(), erp.get_ylabel()) == ("The ERP, mean of Pz, Cz", "Amplitude (µV)")


def test_an_array_is_drawn_at_its_largest_channel_with_no_unit(given):
    result = decompose(**given)
    largest = np.abs(result.reconstructed).max(axis=1).argmax()
    erp = result.plot().axes[0]
    assert_drawn(erp, "standard", given["data"][:, largest].mean(axis=0))
    assert (erp.get_title(), erp.get_ylabel()) == (f"The ERP, channel {largest}", "Amplitude")


@pytest.mark.parametrize("sort_by", [None, "c", "trial"])
def test_trial_images_are_sorted(result, given, sort_by):
    key = {None: given["rt_ms"], "c": result.latencies_ms["c"], "trial": np.arange(20)}[sort_by]
    order = np.argsort(key, kind="stable")
    panels = {ax.get_title(): ax for ax in result.plot_trials("Pz", sort_by=sort_by).axes}
    expected = {"Recorded": given["data"], "Reconstructed": 1e6 * result.reconstructed_trials()}
    expected |= {name.upper(): 1e6 * result.component_trials(name) for name in SCR}
    for title, trials in expected.items():
        assert_allclose(panels[title].images[0].get_array(), trials[order, PZ], atol=1e-9)
    assert len({panels[title].images[0].get_clim() for title in expected}) == 1
    marks = [line.get_xdata().tolist() for line in panels["Recorded"].lines]
    assert marks == ([sorted(key)] if sort_by is None else [])


def test_maps_have_each_channels_value_where_mne_puts_it(result):
    figure = result.plot_topomaps([200, 450])
    evokeds = result.to_evokeds()
    mne_axes = plt.subplots()[1]
    mne.viz.plot_topomap(np.arange(len(NAMES)), evokeds["c"].info, axes=mne_axes, show=False, contours=0)
    spots = np.array(mne_axes.collections[0].get_offsets()) / 0.095
    for ax, name in zip(figure.axes, SCR, strict=False):
        assert [text.get_text() for text in ax.texts] == [f"{name.upper()}, {ms} ms" for ms in (200, 450)]
        for image, time_s in zip(ax.images, (0.2, 0.45), strict=True):
            radius, pixels = image.get_extent()[3], np.asarray(image.get_array())
            places = (spots[:, ::-1].T / radius + 1) * len(pixels) / 2 - 0.5
            values = 1e6 * evokeds[name].data[:, evokeds[name].time_as_index(time_s, use_rounding=True)[0]]
            drawn = ndimage.map_coordinates(pixels, places, mode="nearest")
            assert_allclose(drawn, values, atol=0.03 * np.abs(values).max())


def test_latencies_have_their_histogram_fit_and_field_power(epochs, given):
    estimate = ride_core.estimate_latencies(epochs, method="topography", window_ms=(250, 700))
    spread, waves, power = estimate.plot("Pz").axes
    counts, edges, _ = spread.patches[0].get_data()
    assert counts.sum() == 20
    assert_allclose(counts, np.histogram(estimate.latency_ms, edges)[0])
    normal = stats.norm(estimate.latency_ms.mean(), estimate.latency_ms.std(ddof=1))
    times_ms = lines(spread)["normal fit"].get_xdata()
    assert_drawn(spread, "normal fit", 20 * np.diff(edges)[0] * normal.pdf(times_ms))
    for label, erp in {
        "stimulus-locked": given["data"].mean(axis=0),
        "realigned": 1e6 * estimate.aligned,
    }.items():
        assert_drawn(waves, label, erp[PZ])
        assert_drawn(power, label, np.sqrt((erp**2).mean(axis=0)))


def test_timing_has_its_matrices_marks_and_maps(epochs, given):
    timing = ride_core.component_timing(epochs.average(), window_ms=(0, 950))
    figure, erp = timing.plot(), given["data"].mean(axis=0)
    panels = {ax.get_title(): ax for ax in figure.axes}
    unit = erp / np.linalg.norm(erp, axis=0)
    assert_allclose(panels["Similarity of the maps"].images[0].get_array(), unit.T @ unit, atol=0.01)
    smoothed = ndimage.gaussian_filter1d(unit.T @ unit, 0.4, mode="nearest")  # by 4 ms
    scharr = ndimage.correlate(smoothed, np.outer([3, 10, 3], [-1, 0, 1]) / 320)
    gradient = np.asarray(panels["Its gradient"].images[0].get_array())
    assert_allclose(gradient[1:-1, 1:-1], np.hypot(scharr, scharr.T)[1:-1, 1:-1], atol=0.02 * gradient.max())
    waves = panels["The ERP and its field power"]
    assert_drawn(waves, "global field power", np.sqrt((erp**2).mean(axis=0)))
    assert lines(waves)["peak"].get_xdata()[0] == timing.peak_ms
    (strip,) = [ax for ax in figure.axes if len(ax.images) > 1]
    assert [text.get_text() for text in strip.texts][:2] == ["200 ms", "400 ms"]
    for image, sample in zip(strip.images, (30, 50), strict=False):
        assert image.get_array().max() >= 0.9 * erp[:, sample].max()
        assert np.ptp(image.get_array()) < 1.5 * np.ptp(erp[:, sample])


def test_averages_are_drawn_with_their_median_rt(epochs, given):
    locked = ride_core.response_locked_average(epochs, rt_ms=given["rt_ms"])
    (ax,) = locked.plot("Pz").axes
    assert_drawn(ax, "stimulus-locked", given["data"][:, PZ].mean(axis=0))
    assert_drawn(ax, "response-locked, 20 trials", 1e6 * locked.waveform[PZ])
    assert [np.median(given["rt_ms"])] * 2 in [list(line.get_xdata()) for line in ax.lines]
    (ax,) = ride_core.rt_binned_averages(epochs, rt_ms=given["rt_ms"]).plot("Pz").axes
    fastest = np.argsort(given["rt_ms"], kind="stable")[:6]
    assert_drawn(ax, "bin 1, 6 trials", given["data"][fastest, PZ].mean(axis=0))


def test_what_was_not_found_is_still_drawn():
    flat = {"sfreq": 100, "tmin_ms": -100, "window_ms": (200, 600)}
    estimate = ride_core.estimate_latencies(np.zeros((5, 3, 100)), method="topography", **flat)
    assert estimate.plot().axes[0].get_title() == "0 of 5 trials"
    timing = ride_core.component_timing(np.zeros((3, 100)), **flat)
    assert timing.reason in timing.plot().get_suptitle()


def test_given_axes_are_used_and_the_users_style_is_left_alone(result, monkeypatch):
    shown, before = [], dict(mpl.rcParams)
    figure, axes = plt.subplots(2, 3)
    assert result.plot("Pz", axes=axes[1]) is figure
    assert [bool(ax.lines) for ax in figure.axes] == [False] * 3 + [True] * 3
    assert result.plot_topomaps(400, axes=axes[0]) is figure
    assert [ax.get_title() for ax in axes[0]] == ["S, 400 ms", "C, 400 ms", "R, 400 ms"]
    assert plt.get_fignums() == [figure.number]
    assert dict(mpl.rcParams) == before
    monkeypatch.setattr(plt, "show", lambda: shown.append(True))
    monkeypatch.setattr(mpl, "get_backend", lambda: "qtagg")
    for show in (False, True):
        result.plot(axes=axes[1], show=show)
        assert len(shown) == show


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("plot", {"picks": "Pzz"}, "Did you mean 'Pz'"),
        ("plot", {"axes": "left"}, "must be Matplotlib axes"),
        ("plot_trials", {"sort_by": "size"}, "Choose from rt, r, c, trial"),
        ("plot_topomaps", {"times_ms": [0.3, 0.4]}, "looks like seconds"),
        ("plot_topomaps", {"times_ms": 5000}, "inside the epoch"),
        ("plot_topomaps", {"picks": ["Pz", "Cz"]}, "at least 4 EEG channels"),
    ],
)
def test_bad_requests_are_explained(result, method, options, words):
    with pytest.raises(RideError, match=words):
        getattr(result, method)(**options)


def test_arrays_need_positions_and_cancelling_channels_warn(given, epochs):
    result = decompose(**given | {"data": given["data"] - given["data"].mean(axis=1, keepdims=True)})
    with pytest.raises(RideError, match="no channel positions"):
        result.plot_topomaps()
    assert len(result.plot_topomaps(400, info=epochs.info).axes) == 4
    with pytest.raises(RideError, match="needs 3 axes, and got 1"):
        result.plot(axes=plt.subplots()[1])
    with pytest.warns(RideWarning, match="cancel in their mean"):
        result.plot("all")


def test_a_reused_canvas_keeps_nothing_of_the_last_figure(epochs):
    results = [decompose(**arguments(seed=n, n_channels=10, n_trials=12 * n, noise_uv=n**3)) for n in (2, 1)]
    scalp = picking.scalp_of(results[0].trials, None, epochs.info)

    def drawn(canvas, result):
        with styled():
            return as_svg(trial_figures.trial_images(canvas, result, "µV")), as_svg(
                trial_figures.diagnostics(canvas, result, scalp)
            )

    reused = ReusedCanvas()
    assert drawn(reused, results[0]) != (second := drawn(reused, results[1]))
    assert second == drawn(ReusedCanvas(), results[1])


def test_a_reports_numbers_stand_where_matplotlib_would_put_them():
    pictures = []
    for canvas in (Canvas(), ReusedCanvas()):
        figure, (ax,) = canvas.placed(2, (1, 0.6, 3, 1))
        ax.set(xlim=(-150, 820), ylim=(-3.2, 2.5), xlabel="Time", ylabel="Size")
        screen = FigureCanvasAgg(figure)
        screen.draw()
        pictures.append(ndimage.gaussian_filter(np.array(screen.buffer_rgba())[..., 0] / 255, 1))
    assert np.abs(pictures[0] - pictures[1]).max() < 0.3 < np.ptp(pictures[0])


def test_thinning_an_image_keeps_each_time_in_place():
    _, (ax,) = Canvas().placed(2, (1, 0.5, 1, 1))
    image = ax.imshow(np.tile(np.arange(1000.0) + 0.5, (3, 1)), aspect="auto")
    thin_images(ax.figure)
    assert_allclose(image.get_array(), np.tile((np.arange(120) + 0.5) * 1000 / 120, (3, 1)), atol=0.5)
