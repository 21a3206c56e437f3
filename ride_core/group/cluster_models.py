"""Which clusters the data support: the fewest that predict new trials about as well as any."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from ride_core.core.records.session import Session
from ride_core.core.results import Row
from ride_core.core.signals import Floats
from ride_core.decomposition.cluster_choice import Window, held_out_scores
from ride_core.participant.condition_trials import analysed_conditions, load_condition
from ride_core.settings.analysis import DEFAULT_WINDOWS_MS
from ride_core.settings.study import Settings

LEAST_GAIN = 3.0  # in standard errors: what a further cluster must add
_LEAST_SHARE = 0.1  # of the gain over S: in very clean data a second C also mends the first one's misfit
_SHARE_OF_EACH = 0.6  # of one C's window, where two are tried in it
_FEWEST_TRIALS = 8


def models_of(settings: Settings) -> dict[str, tuple[Window | None, list[Window]]]:
    """The simplest first. The windows are the settings', or else the default ones."""
    ride, last_ms = settings.ride, settings.epochs.window_ms[1]
    own = sorted(ride.windows_ms[name] for name in ride.latent_clusters) or [DEFAULT_WINDOWS_MS["c"]]
    start_ms, stop_ms = own[0][0], min(max(stop for _, stop in own), last_ms)
    width_ms = _SHARE_OF_EACH * (stop_ms - start_ms)
    two = own if len(own) == 2 else [(start_ms, start_ms + width_ms), (stop_ms - width_ms, stop_ms)]
    r_ms = ride.windows_ms.get("r", DEFAULT_WINDOWS_MS["r"]) if settings.trials.response else None
    return {
        f"S{name}{'+R' * bool(r)}": (r, cs)
        for name, cs in (("", []), ("+C", [(start_ms, stop_ms)]), ("+C1+C2", two))
        for r in dict.fromkeys([None, r_ms])
    }


def session_scores(session: Session, epochs: Floats, settings: Settings) -> Floats:
    """(models, trials) of all its conditions."""
    models = list(models_of(settings).values())
    kept = [
        load_condition(session, epochs, name)
        for name in analysed_conditions(session, settings.trials.conditions, settings)
    ]
    conditions = [(one.trials, one.rt_ms) for one in kept if len(one) >= _FEWEST_TRIALS]
    return held_out_scores(conditions, models) if conditions else np.empty((len(models), 0))


def model_rows(
    scores: Iterable[tuple[str, Floats]], models: Mapping[str, tuple[Window | None, list[Window]]]
) -> list[Row]:
    """`scores` has each session's participant and scores."""
    by_person = defaultdict[str, list[Floats]](list)
    for who, own in scores:
        by_person[who] += [own] * bool(own.size)
    people = [np.hstack(own) for own in by_person.values() if own]
    if not people:
        return []

    def gain(model: int, over: int) -> tuple[float, float, float]:
        """The mean gain for a trial, its standard error over trials, and the share of people who gain."""
        gains = [own[model] - own[over] for own in people]
        means = np.array([own.mean() for own in gains])
        variance = np.mean([own.var(ddof=1) / len(own) for own in gains]) / len(people)
        return means.mean(), np.sqrt(variance), float(np.mean(means > 0))

    def beats(model: int, other: int) -> bool:
        mean, error, share = gain(model, other)
        return mean > max(LEAST_GAIN * error, _LEAST_SHARE * gain(model, 0)[0]) and share > 0.5

    best = int(np.argmax([gain(model, 0)[0] for model in range(len(models))]))
    chosen = next(model for model in range(len(models)) if not beats(best, model))
    return [
        {
            "model": name,
            "n": len(people),
            "gain": gain(index, 0)[0],
            "gain_se": gain(index, 0)[1],
            "chosen": index == chosen,
        }
        | {
            "windows": "; ".join(
                f"{kind} {start:g} to {stop:g} ms"
                for kind, (start, stop) in [*(("C", c) for c in cs), *([("R", r)] if r else [])]
            )
        }
        for index, (name, (r, cs)) in enumerate(models.items())
    ]
