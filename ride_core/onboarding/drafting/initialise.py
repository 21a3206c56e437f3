"""`ride-bids … init`: describe a data set, and draft its settings."""

from collections import Counter, defaultdict
from pathlib import Path

from ride_core.core.errors import RideError, listing
from ride_core.core.text import MISSING, to_number
from ride_core.ingest.dataset.discovery import Recording, find_recordings, natural_order
from ride_core.ingest.trials.selectors import describe_values
from ride_core.onboarding.drafting.components import on_this_cap, published
from ride_core.onboarding.drafting.draft import Draft
from ride_core.onboarding.drafting.event_roles import KIND_COLUMN, RT_COLUMN, TIME_COLUMN
from ride_core.onboarding.drafting.proposals import proposed_waves
from ride_core.onboarding.drafting.survey import Survey, survey_recordings
from ride_core.onboarding.drafting.versions import Choice, choose_files
from ride_core.onboarding.importing.file_names import command
from ride_core.outputs.derivative import check_output_folder
from ride_core.settings.loading import check_settings, parse_settings, read_settings_file

_MOST_VALUES, _MOST_CODES, _LONGEST_VALUE = 12, 60, 60


def initialise(bids_dir: Path, output_dir: Path, component: str | None = None) -> str:
    """Print the description, write the draft, and return what to do next."""
    wave = None if component is None else published(component)
    check_output_folder(output_dir, bids_dir)
    by_task: defaultdict[str, list[Recording]] = defaultdict(list)
    for recording in find_recordings(bids_dir):
        by_task[recording.entities["task"]].append(recording)
    usable, obstacles = {}, []
    for task, recordings in by_task.items():
        choice = choose_files(recordings)
        survey = survey_recordings(choice.recordings)
        print("\n".join([f"Task {task}", *(f"  {line}" for line in _description(choice, survey)), ""]))
        if obstacle := _obstacle(survey):
            obstacles.append(f"In the task {task}, {obstacle}")
        else:
            usable[task] = choice, survey
    if not usable:
        raise RideError("\n".join([f"No settings were drafted for {bids_dir}.", *obstacles]))
    task = max(usable, key=lambda task: len(usable[task][0].recordings))
    choice, survey = usable[task]
    draft, path = Draft(survey), output_dir / "study.yaml"
    if wave:
        draft.measure([on_this_cap(wave, draft.channels, {})])
    else:
        drafted = parse_settings(draft.text(task, [], choice, []), path)
        draft.waves = proposed_waves(
            [one for one in choice.recordings if one.path.name not in survey.faults], drafted
        )
    _write(path, draft.text(task, list(by_task), choice, _events(choice, survey)))
    try:
        check_settings({**read_settings_file(path), "bids_dir": str(bids_dir)}, str(path))
    except RideError as error:
        raise RideError(
            f"{path} was drafted, but these data do not allow it to run as it is.\n{error}"
        ) from None
    return "\n".join(
        [
            f"Guesses for the task {task}:",
            *(f"  {line}" for line in draft.summary()),
            "",
            f"Wrote {path}. Check its guesses against your experiment, then look at the ERPs:",
            f"  {command(bids_dir, output_dir, 'preview')}",
        ]
    )


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise RideError(f"{path} exists, and was left as it is. Move it away to get a new draft.") from None


def _obstacle(survey: Survey) -> str | None:
    if len(survey.faults) == survey.opened:
        return f"no recording can be read. {next(iter(survey.faults.values()))}"
    if not survey.brain:
        return "no channel is an EEG channel. Correct the types in channels.tsv."
    if not any(event.has_epoch is not False for event in survey.events):
        return "no recording has events. Put an events.tsv beside each, with the onset of every stimulus."
    return None


def _description(choice: Choice, survey: Survey) -> list[str]:
    recordings = choice.recordings
    participants = list(dict.fromkeys(f"sub-{recording.participant}" for recording in recordings))
    sessions = sorted({recording.session for recording in recordings if recording.session})
    brain, rates = survey.brain, listing(f"{rate:g} Hz" for rate in sorted(survey.rates_hz))
    other = [f"{name} ({kind})" for name, kind in survey.channels.items() if name not in brain]
    lines = [
        f"Participants ({len(participants)}): {listing(participants, 30)}",
        f"Recordings: {len(recordings)}; sessions: {listing(sessions) or 'none'}; rates: "
        f"{rates or 'unknown'}",
        *(
            "Taken together, as different trials: "
            f"{listing((f'{key}-{v}' for v in choice.setting['entities'][key]), 99)}"
            for key in choice.pooled
        ),
        *(
            f"Passed over, as other versions of the same trials: {count} files *_{kind}"
            for kind, count in sorted(choice.passed_over.items())
        ),
    ]
    if survey.stored_ms:
        lines.append(f"Stored epochs: {survey.stored_ms[0]:.0f} to {survey.stored_ms[1]:.0f} ms")
    if survey.channels:
        lines += [
            f"Brain channels ({len(brain)}): {listing(brain, 130)}",
            f"Other channels: {listing(other, 30) or 'none'}",
            *_events(choice, survey),
        ]
    return [*lines, *(f"Cannot be read: {fault}" for fault in survey.faults.values())]


def _events(choice: Choice, survey: Survey) -> list[str]:
    read, total = survey.opened - len(survey.faults), len(choice.recordings)
    lines = [f"Events, counted over {'all' if read == total else f'{read} of the {total}'} recordings:"]
    for name, counts in survey.values.items():
        most = _MOST_CODES if KIND_COLUMN.fullmatch(name) else _MOST_VALUES
        if any(survey.meaning(name, value) for value in counts):
            shown = sorted((value for value, _ in counts.most_common(_MOST_CODES)), key=natural_order)
            lines += [
                f"  {name}:",
                *(f"    '{v}' ({counts[v]})  {survey.meaning(name, v)}".rstrip() for v in shown),
            ]
            lines += [f"    and {len(counts) - len(shown)} more"] * (len(counts) > len(shown))
        elif _may_hold_conditions(name, counts, most) and name not in survey.unstable:
            lines.append(f"  {name}: {_values(counts, most)}")
    return lines


def _may_hold_conditions(name: str, counts: Counter[str], most: int) -> bool:
    """Not times, nor what is the same in all events, nor what is different in nearly each."""
    if TIME_COLUMN.fullmatch(name) or RT_COLUMN.fullmatch(name) or set(counts) <= {MISSING}:
        return False
    unique = len(counts) > max(most, (counts.total() - counts[MISSING]) / 2)
    return bool(KIND_COLUMN.fullmatch(name)) or not (len(counts) == 1 or unique)


def _values(counts: Counter[str], most: int) -> str:
    numbers = [number for cell in counts if (number := to_number(cell)) is not None]
    if len(numbers) > most:
        others = Counter({cell: count for cell, count in counts.items() if to_number(cell) is None})
        span = f"{len(numbers)} numbers from {min(numbers):g} to {max(numbers):g}"
        return span + (f", and {describe_values(others, 5)}" if others else "")
    return describe_values(counts, 3 if max(map(len, counts)) > _LONGEST_VALUE else most)
