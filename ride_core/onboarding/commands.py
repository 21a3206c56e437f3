"""The command lines of `import` and `example`, whose options are not those of a study."""

import argparse
import re
from pathlib import Path

_PATTERNS = """\
A pattern is a file's name, with fields in the place of what varies: {participant}, {session}, {run} and
{condition}. * matches anything else. It may start with folders.

  P07_block2.vhdr        "P{participant}_block{run}.vhdr"
  s07/pre/faces.bdf      "s{participant}/{session}/*.bdf"
  07_old_epo.fif         "{participant}_{condition}_epo.fif"

Without --pattern, import suggests one."""


def _mask(text: str) -> int:
    if not re.fullmatch(r"[1-9]\d*|0x0*[1-9a-f][\da-f]*", text, re.IGNORECASE):
        raise argparse.ArgumentTypeError("give the sum of the lines' values, as in 255 for the lowest eight")
    return int(text, 0)


def _import_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "ride-bids",
        usage="ride-bids LAB_FOLDER NEW_BIDS import --pattern PATTERN --task NAME [options]",
        description="Make a BIDS data set of a folder of lab files.",
        epilog=_PATTERNS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("folder", type=Path, metavar="LAB_FOLDER", help="the recordings; they are only read")
    add("bids_dir", type=Path, metavar="NEW_BIDS", help="a new folder, or a data set to add to")
    add("level", choices=["import"], help=argparse.SUPPRESS)
    add("--pattern", help="which files to take, and whose each is")
    add("--task", metavar="NAME", help="a name for the experiment, of letters and digits")
    add("--log", metavar="PATTERN", help="behaviour logs (CSV or TSV), one for each recording")
    add(
        "--participants",
        type=Path,
        metavar="TABLE",
        help="the lab's table of participants (CSV, TSV or XLSX)",
    )
    add(
        "--participant-label",
        "--participant_label",
        nargs="+",
        default=[],
        metavar="LABEL",
        help="only these",
    )
    add(
        "--anonymise",
        "--anonymize",
        type=Path,
        metavar="KEY.tsv",
        help="number the participants, keep names and dates out, and write the key to this file",
    )
    add(
        "--trigger-mask",
        type=_mask,
        metavar="BITS",
        help="only these bits of a trigger channel are codes, as in 255",
    )
    add("--sfreq", type=float, metavar="HZ", help="for .mat files: the sampling rate")
    add("--tmin-ms", type=float, metavar="MS", help="for .mat files: the time of the first sample")
    add("--channels", nargs="+", metavar="NAME", help="for .mat files: their names, or a text file of them")
    add("--cnt-bits", type=int, choices=(16, 32), help="for Neuroscan files that do not tell their own")
    add("--keep-going", action="store_true", help="import the others where some files cannot be read")
    add("--dry-run", action="store_true", help="show what the pattern matches, and write nothing")
    return parser


def run_import(words: list[str]) -> int:
    given = _import_parser().parse_intermixed_args(words)
    from ride_core.onboarding.importing.command import import_folder
    from ride_core.onboarding.importing.lab_files import FileOptions
    from ride_core.onboarding.importing.toolbox_files import ToolboxOptions

    import_folder(
        given.folder.expanduser(),
        given.bids_dir.expanduser(),
        given.pattern,
        given.task,
        log=given.log,
        options=FileOptions(
            ToolboxOptions(given.sfreq, given.tmin_ms, given.channels), given.cnt_bits, given.trigger_mask
        ),
        labels=given.participant_label,
        participants=given.participants and given.participants.expanduser(),
        key_file=given.anonymise and given.anonymise.expanduser(),
        keep_going=given.keep_going,
        dry_run=given.dry_run,
    )
    return 0


def run_example(words: list[str]) -> int:
    parser = argparse.ArgumentParser(
        "ride-bids example", description="Write a small simulated study as lab files, to practise on."
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="a new folder")
    folder = parser.parse_args(words).folder.expanduser()
    from ride_core.onboarding.importing.file_names import import_command
    from ride_core.simulation.example import write_example

    print(f"{write_example(folder)}\nNext:\n  {import_command(folder, task='oddball')}")
    return 0
