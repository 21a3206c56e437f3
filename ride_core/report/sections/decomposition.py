"""Methods text: how the trials were decomposed."""

from collections.abc import Iterator

from ride_core.core.errors import listing
from ride_core.decomposition.methods import METHODS
from ride_core.report.references import Cite
from ride_core.report.study import StudyResults
from ride_core.report.wording import span

PARAGRAPH = "decomposition"


def sentences(study: StudyResults, cite: Cite) -> Iterator[str]:
    ride = study.settings.ride
    anchors = {"r": " around the response", **dict.fromkeys(ride.markers, " around its marker")}
    windows = "; ".join(
        f"{name.upper()}: {span(window)}{anchors.get(name, '')}" for name, window in ride.windows_ms.items()
    )
    yield (
        "The trials of each participant, session and condition were separated into component clusters "
        f"({windows}) by {_method(ride.method, cite)}."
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
    yield f"The ERP was reconstructed with each cluster at its median latency ({cite('ouyang2016')})."
    for method in ride.compare_with:
        yield f"The analysis was repeated with {_method(method, cite)}."


def _method(method: str, cite: Cite) -> str:
    entry = METHODS[method]
    return entry.described_as.format(cite(entry.reference)) if entry.reference else entry.described_as
