"""Each paired test's false-positive rates and permutation p, from the participants' pools."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ride_core.core.results import Row
from ride_core.core.seeds import generator
from ride_core.core.signals import Floats
from ride_core.group.values import GroupValues, Test, as_array, enough
from ride_core.participant.measure_values import SessionSummary
from ride_core.settings.study import Settings
from ride_core.validation.draws import draw_t, false_positives, permutation_p
from ride_core.validation.equalised import MADE_EQUAL, is_tested_under
from ride_core.validation.splits import why_not_permutable


@dataclass
class Rates:
    settings: Settings
    summaries: list[SessionSummary]
    rows: list[Row] = field(default_factory=list)
    bins: list[Row] = field(default_factory=list)
    p_values: dict[Test, float] = field(default_factory=dict)

    def add(self, test: Test, real: Mapping[str, float], nulls: Mapping[str, GroupValues]) -> None:
        """`real` are the participants' observed differences."""
        pools = {
            null: self._pool(sample, test, list(real), null)
            for null, sample in nulls.items()
            if test.score in sample.scores
        }
        if "noise" in pools:
            self._add_papers_nulls(test, list(real), pools)
        for null in MADE_EQUAL if self.settings.rebuilds_trials else ():
            if is_tested_under(null, test.score, self.settings):
                self._add_equalised(test, as_array(real), null, pools.get(null, np.empty((0, 1))))

    def _add_papers_nulls(self, test: Test, participants: list[str], pools: dict[str, Floats]) -> None:
        sides, draws = self.settings.contrasts[test.contrast], self.settings.validation.permutations
        if obstacle := why_not_permutable(sides, self.settings) or self._sides_never_meet(test, participants):
            self._skip("permutation", test, obstacle)
        else:
            self.p_values[test] = permutation_p(pools["permutation"], draws, self._generator("p", test))
            # The observed split carries the real effect, and would count it as a false positive.
            pool = pools.get("halves", pools["permutation"][:, 1:])
            self._rate("permutation", test, pool, note="From equal halves." if "halves" in pools else None)
        self._rate("noise", test, pools["noise"])

    def _add_equalised(self, test: Test, real: Floats, null: str, pool: Floats) -> None:
        pool = pool[np.isfinite(pool).any(axis=1)]
        missing = len(real) - len(pool)
        if not enough(len(pool), missing):
            why = f"{missing} of {len(real)} participants have no joint fit with all its conditions."
            self._skip(null, test, why)
            return
        p = _beyond_the_null(
            real, pool, self.settings.validation.permutations, self._generator(f"p {null}", test)
        )
        note = f"Without {missing} participants who could not be rebuilt." if missing else None
        self._rate(null, test, pool, note=note, null_difference=np.nanmean(pool, axis=1).mean(), p_null=p)

    def _skip(self, null: str, test: Test, why: str) -> None:
        self.rows.append({"null": null, **test.row(), "draws": 0, "note": why})

    def _rate(self, null: str, test: Test, pool: Floats, **further: object) -> None:
        draws, about = self.settings.validation.permutations, {"null": null, **test.row()}
        found = false_positives(pool, draws, self.settings.statistics.alpha, self._generator(null, test))
        rates = {"false_positive_rate": found.rate, "ci_low": found.ci_low, "ci_high": found.ci_high}
        rates["monte_carlo_error"] = found.error
        self.rows.append({**about, "draws": draws, **rates, "inflated": found.inflated, **further})
        self.bins += [
            {**about, "bin": number, "draws": size, "false_positive_rate": rate}
            for number, (size, rate) in enumerate(found.bins, 1)
        ]

    def _generator(self, purpose: str, test: Test) -> np.random.Generator:
        sides = self.settings.contrasts[test.contrast]
        return generator(self.settings.seed, purpose, *sides, test.measure, test.waveform, test.session)

    def _pool(self, sample: GroupValues, test: Test, participants: list[str], null: str) -> Floats:
        differences = sample.differences(test, self.settings.contrasts[test.contrast])
        nothing = np.full(self.settings.validation.pool_size(null), np.nan)
        return np.array([differences.get(participant, nothing) for participant in participants])

    def _sides_never_meet(self, test: Test, participants: list[str]) -> str | None:
        sides = set(self.settings.contrasts[test.contrast])
        mixable = {one.session.participant_id for one in self.summaries if sides <= set(one.conditions)}
        apart = next((participant for participant in participants if participant not in mixable), None)
        return (
            apart
            and f"The test does not apply: {apart} has no session with all of the contrast's conditions."
        )


def _beyond_the_null(real: Floats, pool: Floats, draws: int, rng: np.random.Generator) -> float:
    """Only the observed direction counts: an effect that falls short of the bias is no finding."""
    observed, null = draw_t(real[:, None], 1, rng)[0][0], draw_t(pool, draws, rng)[0]
    null = null[~np.isnan(null)] * np.sign(observed)
    return (
        min(1.0, 2 * float(np.sum(null >= abs(observed)) + 1) / (len(null) + 1))
        if np.isfinite(observed)
        else np.nan
    )
