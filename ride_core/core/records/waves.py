"""The waveforms behind an answer, as its figures take them."""

from dataclasses import dataclass

from ride_core.core.signals import Floats, clipped_window

Pair = tuple[Floats, Floats]  # the first side's and the second's, each (people, samples)


@dataclass(frozen=True)
class ComparedWaves:
    times_ms: Floats
    window_ms: tuple[float, float]
    names: tuple[str, str]
    paired: bool
    unit: str
    recorded: Pair
    equalised: Pair  # with the sides' timing made equal
    fitted: Pair

    def measured(self, waves: Pair) -> Pair:
        """Each person's mean in the window."""
        window = clipped_window(self.times_ms, self.window_ms)
        return waves[0][:, window].mean(axis=1), waves[1][:, window].mean(axis=1)
