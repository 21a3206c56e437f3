"""Topographic latencies (Wang, Zhu and Tian): where a trial holds most of the average's peak map."""

from ride_core.timing.curves import NOWHERE, global_field_power, largest_peak, largest_peaks, lowpass
from ride_core.timing.trials.search import NO_PEAK, Picks, Search, first_reasons

DEFAULTS = {"lowpass_hz": 0.0}


def pick(search: Search) -> Picks:
    data, sfreq = search.channel_data(), search.trials.sfreq
    average = lowpass(data.mean(axis=0), search.lowpass_hz, sfreq)
    average_peak = largest_peak(global_field_power(average), search.window)
    if average_peak == NOWHERE:
        return Picks.without_template(search)
    projections = lowpass(average[:, average_peak] @ data, search.lowpass_hz, sfreq)
    samples, _ = largest_peaks(projections, search.window)
    return Picks(samples, first_reasons({NO_PEAK: samples == NOWHERE}), average_peak)
