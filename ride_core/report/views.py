"""The channels at which figures show the waveforms."""

from ride_core.core.records.session import Session
from ride_core.core.signals import Floats
from ride_core.participant.measure_values import channel_weights
from ride_core.settings.study import Settings


def measured_channels(session: Session, settings: Settings) -> dict[str, Floats]:
    """A spatial filter for each distinct set of measured channels that the session has, by its title."""
    distinct = {measure.channel_set: measure.site(6) for measure in settings.measures.values()}
    filters = {title: channel_weights(session, channels) for channels, title in distinct.items()}
    return {title: weights for title, weights in filters.items() if weights is not None}
