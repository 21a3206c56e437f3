"""The channels at which figures show the waveforms."""

from ride_core.core.errors import listing
from ride_core.core.session import Session
from ride_core.core.signals import Floats
from ride_core.participant.condition_trials import channel_mean_weights
from ride_core.participant.measure_values import channel_set
from ride_core.settings.study import Settings


def measured_channels(session: Session, settings: Settings) -> dict[str, Floats]:
    """A spatial filter for each distinct set of measured channels that the session has, by its title."""
    distinct = {channel_set(measure.channels): measure.channels for measure in settings.measures.values()}
    filters = {
        listing(channels, 6): channel_mean_weights(session, channels) for channels in distinct.values()
    }
    return {title: weights for title, weights in filters.items() if weights is not None}
