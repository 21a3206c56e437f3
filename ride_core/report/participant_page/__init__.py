"""One participant's page."""

from ride_core.report.participant_page.cleaning import add_cleaning
from ride_core.report.participant_page.condition import add_condition
from ride_core.report.participant_page.session import add_session

__all__ = ["add_cleaning", "add_condition", "add_session"]
