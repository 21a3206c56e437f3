"""The notes on all participants' files, each said once."""

from ride_core.core.errors import listing
from ride_core.core.notes import gist, said_once
from ride_core.core.records.session import Session
from ride_core.core.results import Row
from ride_core.outputs.warning_kinds import warning


def input_warnings(sessions: list[Session]) -> list[Row]:
    """A row names its participant, unless it concerns several. The rarest come first."""
    alike: dict[str, list[tuple[Session, str]]] = {}
    for session in sessions:
        for note in session.notes:
            alike.setdefault(gist(note), []).append((session, note))
    return [_row(found) for found in sorted(alike.values(), key=len)]


def _row(found: list[tuple[Session, str]]) -> Row:
    (message,) = said_once(note for _, note in found)
    concerned = {session.name: session for session, _ in found}
    participants = dict.fromkeys(session.participant_id for session in concerned.values())
    if len(concerned) == 1:
        return warning("input", message, **found[0][0].identity)
    if len(participants) == 1:
        return warning("input", message, participant_id=found[0][0].participant_id)
    who = f"It concerns {len(participants)} participants: {listing(participants, 200)}."
    return warning("input", f"{message} {who}")
