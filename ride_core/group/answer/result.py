"""What `explain_effect` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ride_core.core.records.waves import ComparedWaves
from ride_core.core.results import Row, Summarised
from ride_core.decomposition.joint.group.intervals import Quantity
from ride_core.group.answer.sentences import QUESTIONS, Wording, fragile, sentence

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class Answer(Summarised):
    """The result of `explain_effect`. Every difference is the first side less the second.

    The first four fields each have `estimate`, `ci_low`, `ci_high` (95%) and `p`, which is not corrected.

    Attributes:
        effect: The difference in the measure, as the standard test has it.
        amplitude: What is left of `effect` once the sides' timing is equal. A wave that only one side has
            counts as amplitude.
        latency_ms: How much later the wave is.
        jitter_ms: How much more its time varies from trial to trial, as a standard deviation.
        findings: For `amplitude`, `latency` and `jitter`: the sign of the difference where one is found
            after Holm's correction, else 0. So a larger N400 is an amplitude of -1.
        reasons: For each question that is undecided, why.
        unit: That of `effect` and `amplitude`: `V` for EEG in `mne.Epochs`, and empty for arrays.
    """

    effect: Quantity
    amplitude: Quantity
    latency_ms: Quantity
    jitter_ms: Quantity
    findings: dict[str, int]
    reasons: dict[str, str]
    unit: str
    _wording: Wording
    _waves: ComparedWaves
    _people: list[Row]
    _repeats: dict[str, dict[str, Quantity]]  # by the change to the window, and by question

    @property
    def _quantities(self) -> dict[str, Quantity]:
        found = self.effect, self.amplitude, self.latency_ms, self.jitter_ms
        return dict(zip(("effect", *QUESTIONS), found, strict=True))

    @property
    def sentence(self) -> str:
        """The answer in words."""
        return " ".join(
            [sentence(self._quantities, self.findings, self.reasons, self._wording), *self._fragile]
        )

    @property
    def _fragile(self) -> list[str]:
        return fragile(self.findings, self._repeats, self._wording.alpha)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons for caution, each also raised as a `RideWarning`."""
        undecided = [
            f"The question of {question} is undecided: {why}." for question, why in self.reasons.items()
        ]
        return (*undecided, *self._fragile)

    @property
    def participants(self) -> "DataFrame":
        """A row for each person. Latency and jitter are those of their own single trials, or else NaN.

        `misfit` is about 1 where only noise is left.
        """
        import pandas as pd

        return pd.DataFrame(self._people).assign(unit=self.unit)

    def to_data_frame(self) -> "DataFrame":
        """A row for the effect, and one for each question."""
        import pandas as pd

        return pd.DataFrame(self._rows()).set_index("question")

    def _rows(self) -> list[Row]:
        return [
            {"question": name, "n": len(self._people), **found._asdict()}
            | {"unit": "ms" if name in ("latency", "jitter") else self.unit}
            | {"finding": self.findings.get(name), "note": self.reasons.get(name)}
            for name, found in self._quantities.items()
        ]

    def plot(self, *, axes: Any = None, show: bool = True) -> "Figure":
        """The two waveforms as recorded, the two once their timing is equal, and each person,
        in three axes.
        """
        from ride_core.plots import canvas
        from ride_core.plots.study import answer_figures

        return canvas.draw_for_user(answer_figures.answer, axes, show, self._waves)

    def _summary(self) -> dict[str, str]:
        return {"answer": self.sentence}
