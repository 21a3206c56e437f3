"""The methods text, from the settings that were used and the results that exist."""

import re
from collections.abc import Iterator
from importlib.metadata import version

from ride_core.core.errors import listing
from ride_core.report.references import REFERENCES, Reference
from ride_core.report.study import StudyResults
from ride_core.settings.trials import Marker
from ride_core.version import __version__

_CORRECTIONS = {
    "holm": "Holm's method",
    "bonferroni": "Bonferroni's method",
    "fdr_bh": "the false discovery rate of Benjamini and Hochberg",
}
_LATENCY_METHODS = {
    "peak": ("peak-picking", "smulders1994"),
    "template": ("matching a half-sine template", "smulders1994"),
    "woody": ("an adaptive filter", "woody1967"),
    "topography": ("projection on the peak topography", "wang2019"),
}


_OPTIONS = {
    "polarity": "{} polarity",
    "lowpass_hz": "low-pass {:g} Hz",
    "template_ms": "template of {:g} ms",
    "fit": "fit by {}",
    "noise_window_ms": "noise range {0[0]:g} to {0[1]:g} ms",
}


def _span(window_ms: tuple[float, float]) -> str:
    return f"{window_ms[0]:g} to {window_ms[1]:g} ms"


class Methods:
    def __init__(self, study: StudyResults) -> None:
        self._study, self._settings = study, study.settings
        self._cited: dict[str, Reference] = {}
        self.paragraphs = [
            " ".join(part) for part in (self._data(), self._decomposition(), self._statistics())
        ]

    @property
    def references(self) -> list[Reference]:
        return sorted(self._cited.values(), key=lambda reference: (reference.authors, reference.year))

    def markdown(self) -> str:
        # Users' names must not turn into emphasis, links or HTML.
        texts = [*self.paragraphs, *(reference.as_text() for reference in self.references)]
        texts = [re.sub(r"([\\`*_\[\]<>$|~]|&(?! ))", r"\\\1", text) for text in texts]
        count = len(self.paragraphs)
        return "\n\n".join(["# Methods", *texts[:count], "## References", *texts[count:]]) + "\n"

    def bibtex(self) -> str:
        return "\n".join(reference.as_bibtex(key) for key, reference in sorted(self._cited.items()))

    def _cite(self, key: str) -> str:
        self._cited[key] = REFERENCES[key]
        return REFERENCES[key].cited_as

    def _data(self) -> Iterator[str]:
        study, preprocess, epochs = self._study, self._settings.preprocess, self._settings.epochs
        if study.subset:
            yield f"[This run covered a subset: {study.subset}.]"
        yield (
            f"Data were analysed with ride-bids {__version__}, which uses MNE-Python {version('mne')} "
            f"({self._cite('gramfort2013')}), Pingouin {version('pingouin')} ({self._cite('vallat2018')}) "
            f"and Snakemake {version('snakemake')} ({self._cite('moelder2021')})."
        )
        steps = [
            f"{name}-pass filtered at {edge:g} Hz (zero-phase FIR)"
            for name, edge in (("high", preprocess.highpass_hz), ("low", preprocess.lowpass_hz))
            if edge
        ]
        if preprocess.reference:
            steps.append(
                "re-referenced to the mean of "
                f"{listing(preprocess.reference_channels, 99) or 'all brain channels'}"
            )
        if preprocess.resample_hz:
            steps.append(f"resampled to {preprocess.resample_hz:g} Hz")
        if steps:
            yield f"The EEG was {', '.join(steps)}."
        repaired = {
            s.session.participant
            for s in study.summaries
            if any(record.interpolated for record in s.session.recordings)
        }
        if repaired:
            yield (
                f"Bad or flat channels were interpolated by spherical splines in {len(repaired)} of the "
                "participants."
            )
        baseline = f", less the mean from {_span(epochs.baseline_ms)}" if epochs.baseline_ms else ""
        yield (
            f"Epochs ran from {_span(epochs.window_ms)} around the stimulus, at {study.ground.sfreq:g} "
            f"Hz{baseline}."
        )
        if self._settings.trials.response:
            yield self._response_rule(self._settings.trials.response)
        if preprocess.reject_uv:
            yield f"Epochs over {preprocess.reject_uv:g} µV peak to peak were rejected."
        counts = study.rows("counts")
        analysed = [row for row in counts if row["analysed"]]
        yield (
            f"A participant's condition was analysed if it had at least {epochs.min_trials} trials. This "
            f"left {len({row['participant_id'] for row in analysed})} of {len(study.participants)} "
            f"participants, and {sum(row['kept'] for row in analysed)} of "
            f"{sum(row['selected'] for row in counts)} trials."
        )

    @staticmethod
    def _response_rule(response: Marker) -> str:
        faults = [
            "missing",
            *(["incorrect"] if response.correct else []),
            f"outside {_span(response.window_ms) if response.window_ms else 'the epoch'}",
        ]
        scope = f" of {listing(response.conditions, 99)}" if response.conditions else ""
        return f"Trials{scope} were dropped if the response was {' or '.join(faults)}."

    def _decomposition(self) -> Iterator[str]:
        settings, ride = self._settings, self._settings.ride
        anchors = {"r": " around the response", **dict.fromkeys(ride.markers, " around its marker")}
        windows = "; ".join(
            f"{name.upper()}: {_span(window)}{anchors.get(name, '')}"
            for name, window in ride.windows_ms.items()
        )
        yield (
            "The trials of each participant, session and condition were separated into component clusters "
            f"({windows}) by {self._method(ride.method)}."
        )
        if ride.latent_clusters and "ride" in ride.methods:
            template = "the mean of the other trials" if ride.template == "woody" else "a Hann window"
            yield (
                f"RIDE estimated latencies by cross-correlation, low-passed at {ride.latency_lowpass_hz:g} "
                f"Hz, starting from {template} as template and taking the {ride.peak} peak."
            )
        if ride.latent_clusters and ride.latency_channels:
            yield f"Latencies were estimated from {listing(ride.latency_channels, 999)}."
        if ride.max_lag_ms:
            limits = (
                ride.max_lag_ms
                if isinstance(ride.max_lag_ms, dict)
                else dict.fromkeys(ride.latent_clusters, ride.max_lag_ms)
            )
            yield (
                "The search was limited to "
                f"{listing(f'±{limit:g} ms for {name.upper()}' for name, limit in limits.items())}."
            )
        if ride.step_ms:
            yield f"The working step was {ride.step_ms:g} ms."
        yield (
            f"The ERP was reconstructed with each cluster at its median latency ({self._cite('ouyang2016')})."
        )
        for method in ride.compare_with:
            yield f"The analysis was repeated with {self._method(method)}."
        for name, latency in settings.latencies.items():
            what, key = _LATENCY_METHODS[latency.method]
            options = "".join(
                f"; {_OPTIONS[option].format(value)}"
                for option, value in latency.options.items()
                if option not in ("method", "window_ms", "channels")
            )
            yield (
                f"For {name}, single-trial latencies were taken by {what} ({self._cite(key)}{options}) at "
                f"{listing(latency.channels or ['all channels'], 99)}, from {_span(latency.window_ms)}."
            )
        for name, timing in settings.timing.items():
            yield (
                f"For {name}, onset, peak and offset were taken from the similarity of topographies "
                f"({self._cite('wang2019')}), from {_span(timing.window_ms)}."
            )
        if settings.averages:
            yield (
                "For comparison, "
                f"{listing(name.replace('_', '-').replace('rt', 'RT') for name in settings.averages)} "
                "averages were computed."
            )

    def _method(self, method: str) -> str:
        if method == "ride":
            return f"residue iteration decomposition (RIDE; {self._cite('ouyang2015')})"
        if method == "regression":
            return f"ridge regression on the known markers alone ({self._cite('ouyang2020')})"
        return (
            "ride-bids's marginal method, which averages over each trial's possible latencies and has not "
            "been peer-reviewed"
        )

    def _statistics(self) -> Iterator[str]:
        study, settings, statistics = self._study, self._settings, self._settings.statistics
        for name, measure in settings.measures.items():
            yield (
                f"The measure {name} was the mean amplitude at {listing(measure.channels, 999)} from "
                f"{_span(measure.window_ms)}."
            )
        if study.rows("jitter"):
            fitted = " (for the marginal method, that of the fitted distribution)" * (
                "marginal" in settings.ride.methods
            )
            yield f"Jitter was the standard deviation of a C cluster's latency across trials{fitted}."
        if len(study.summaries) > len(study.participants):
            yield (
                "Sessions were tested apart."
                if settings.design.session_factor
                else "A participant's sessions were averaged before testing."
            )
        if study.rows("stats"):
            yield (
                f"Conditions were compared by two-sided paired t-tests at α = {statistics.alpha:g}, as was "
                "the reconstructed effect with the standard one."
            )
            if statistics.correction != "none":
                family = (
                    "the contrasts and measures of each waveform"
                    if statistics.family == "waveform"
                    else "all tests of a kind"
                )
                yield f"Corrected p values use {_CORRECTIONS[statistics.correction]} across {family}."
        if study.rows("anova"):
            yield "Repeated-measures ANOVAs used the Greenhouse-Geisser correction."
        if study.rows("groups"):
            mixed = (
                " and mixed ANOVAs"
                if any(row["model"].startswith("mixed") for row in study.rows("anova"))
                else ""
            )
            yield f"Groups ({settings.design.group_column}) were compared by Welch tests{mixed}."
        if study.clusters:
            yield (
                f"Cluster-based permutation tests ({self._cite('maris2007')}) covered all channels and all "
                "times after the stimulus, with a cluster-forming p of .05 and up to "
                f"{statistics.cluster_permutations} permutations."
            )
        if study.rows("validation"):
            validation = settings.validation
            mixed = (
                "random splits of their mixed trials, and "
                if any(row["draws"] for row in study.rows("validation", null="permutation"))
                else ""
            )
            halves = (
                " False-positive rates of the mixed trials came from equal halves."
                if mixed and validation.equal_halves
                else ""
            )
            yield (
                f"For validation, the decomposition was repeated {validation.splits_per_participant} times "
                f"per participant on {mixed}1/f noise, with the real trial counts; "
                f"{validation.permutations:,} group-level permutations each picked one repetition per "
                f"participant.{halves}"
            )
        if settings.sensitivity and study.rows("sensitivity"):
            grid = [
                listing(f"{value:g}" for value in values)
                for values in settings.sensitivity.model_dump().values()
            ]
            yield (
                f"The tests were repeated with the C windows moved by {grid[0]} ms, all windows widened by "
                f"{grid[1]} ms, and latency low-passes of {grid[2]} Hz."
            )
        yield f"The random seed was {settings.seed}."
