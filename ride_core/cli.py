"""`ride-bids`: the workflow as a BIDS app."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from ride_core.core.errors import RideError, disk_fault
from ride_core.onboarding.commands import run_example, run_import
from ride_core.version import __version__

# The Snakefile's target for each analysis level.
TARGETS = {"participant": "participants", "group": "all", "tables": "tables", "preview": "preview"}
_USAGE = """\
ride-bids LAB_FOLDER NEW_BIDS import --pattern PATTERN --task NAME [options]
       ride-bids BIDS_DIR OUTPUT_DIR init [--component NAME]
       ride-bids BIDS_DIR OUTPUT_DIR {participant,group,tables,preview} --config study.yaml [options] [-- ...]
       ride-bids demo [OUTPUT_DIR] [options] [-- ...]
       ride-bids example FOLDER
       ride-bids manual [PAGE]"""
_LEVELS = """\
levels:
  import        make a BIDS data set of a folder of lab files; `ride-bids import --help` says how
  init          describe the data set, and write a commented study.yaml into OUTPUT_DIR
  preview       draw the standard ERPs, the RTs and the chosen windows, without decomposing
  participant   epochs, decompositions, validation splits and reports of each participant
  group         whatever participant work is missing, then the tests and the report
  tables        as group, with no report and no cluster test
  demo          simulate the built-in study and analyse it
  example       write a small simulated study as lab files, to practise on
  manual        list the pages of the manual, or show one; start with `ride-bids manual tutorial`

Arguments after -- go to Snakemake."""


def _cores(text: str) -> str:
    if text != "all" and not (text.isdigit() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"'{text}' is not a number of cores; give 1 or more, or all")
    return text


def _parser(demo: bool) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "ride-bids",
        usage=_USAGE,
        description=(
            "Residue iteration decomposition (RIDE) of EEG, from a BIDS data set to a finished study."
        ),
        epilog=_LEVELS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    if demo:
        parser.add_argument("output_dir", type=Path, nargs="?", default=Path("results"), metavar="OUTPUT_DIR")
        parser.set_defaults(bids_dir=None, level="group", component=None)
    else:
        parser.add_argument("bids_dir", type=Path, metavar="BIDS_DIR", help="the data set; it is only read")
        parser.add_argument("output_dir", type=Path, metavar="OUTPUT_DIR", help="where results go")
        parser.add_argument(
            "level", choices=["init", *TARGETS], metavar="LEVEL", help="one of the levels below"
        )
        parser.add_argument(
            "--component",
            metavar="NAME",
            help="for init: measure the N170, MMN, N400 or P3 at its published channel and window",
        )
    parser.add_argument("--config", type=Path, help="the settings (default: study.yaml in OUTPUT_DIR)")
    parser.add_argument(
        "--participant-label", "--participant_label", nargs="+", metavar="LABEL", help="run only these"
    )
    parser.add_argument("--cores", type=_cores, help="how many cores to use (default: all, or the profile's)")
    parser.add_argument(
        "--work-dir", type=Path, help="where intermediate files go (default: OUTPUT_DIR/.work)"
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="check the settings and list the jobs, but run none"
    )
    parser.add_argument(
        "--verbose", action="store_true", help="show Snakemake's own output in place of the progress"
    )
    parser.add_argument("--version", action="version", version=f"ride-bids {__version__}")
    return parser


def _config(arguments: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """The settings file with the command line laid over it, and its name for messages."""
    from ride_core.pipeline.builtin import is_built_in
    from ride_core.settings.loading import read_settings_file

    path = arguments.config
    if path is None and arguments.bids_dir:
        path = arguments.output_dir / "study.yaml"
        if not path.exists():
            raise RideError(
                "No settings: give --config study.yaml. The level `init` writes such a file to start from."
            )
    config = read_settings_file(path) if path else {}
    if not arguments.bids_dir and not is_built_in(config):
        raise RideError(
            f"{path} names its own data or trials, so it does not fit `demo`. Give BIDS_DIR OUTPUT_DIR group."
        )
    work_dir = arguments.work_dir or config.get("work_dir")
    for name, folder in (
        ("bids_dir", arguments.bids_dir),
        ("output_dir", arguments.output_dir),
        ("work_dir", work_dir),
    ):
        if folder:
            config[name] = str(Path(str(folder)).expanduser().resolve())
    if arguments.participant_label:
        config["participant_label"] = arguments.participant_label
    return config, str(path or "the built-in study")


def _run(words: list[str]) -> int:
    own, passed_on = (
        (words[: words.index("--")], words[words.index("--") + 1 :]) if "--" in words else (words, [])
    )
    # A folder may be called demo, example, manual or import too.
    has_level = bool({"init", *TARGETS} & set(own[2:]))
    if own[2:3] == ["import"] or ("import" in own and not has_level and own[0] not in ("demo", "example")):
        return run_import(own)
    if own[:1] == ["example"] and not has_level:
        return run_example(own[1:])
    if own[:1] == ["manual"] and not has_level:
        from ride_core.onboarding.manual import show_manual

        return show_manual(own[1:])
    demo = own[:1] == ["demo"] and not has_level
    arguments = _parser(demo).parse_args(own[demo:])
    if arguments.bids_dir:
        from ride_core.onboarding.importing.file_names import refuse_lab_folder

        refuse_lab_folder(arguments.bids_dir)
    if arguments.level == "init":
        from ride_core.onboarding.drafting.initialise import initialise

        print(initialise(arguments.bids_dir, arguments.output_dir, arguments.component))
        return 0
    if arguments.component:
        raise RideError(
            "--component belongs to the level `init`. A study takes its measures from study.yaml."
        )
    from ride_core.pipeline.running.launch import launch

    return launch(
        *_config(arguments),
        TARGETS[arguments.level],
        arguments.cores,
        arguments.dry_run,
        passed_on,
        arguments.verbose,
    )


def main(argv: list[str] | None = None) -> int:
    # With Numba, MNE fails to read a recording where there is no writable cache, as in a container.
    os.environ["MNE_USE_NUMBA"] = "false"
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except RideError as error:
        print(f"ERROR: {error}", file=sys.stderr)
    except OSError as error:
        print(f"ERROR: {disk_fault(error, 'One of the folders that you gave')}", file=sys.stderr)
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to resume.", file=sys.stderr)
        return 130
    return 1
