"""Run the `apptainer exec` command that Snakemake composes with podman, where Apptainer is not to be had.

The container sees the home folder and the binds that the command names, and nothing else of the host.
The "image file" holds the podman command that starts the image, as JSON.
"""

import argparse
import json
import os
import sys
from pathlib import Path

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--version", action="version", version="apptainer version 1.0.0")
    execute = parser.add_subparsers().add_parser("exec")
    execute.add_argument("--home")
    execute.add_argument("--bind", action="append", default=[])
    execute.add_argument("image", type=Path)
    execute.add_argument("command", nargs=argparse.REMAINDER)
    given = parser.parse_args()
    *command, image = json.loads(given.image.read_text())
    for bind in dict.fromkeys([given.home, *(bind for binds in given.bind for bind in binds.split(","))]):
        command += ["--volume", bind if ":" in bind else f"{bind}:{bind}"]
    command += ["--env", f"HOME={given.home}", "--env", f"APPTAINER_CONTAINER={given.image}"]
    command += ["--workdir", str(Path.cwd()), "--entrypoint", given.command[0], image, *given.command[1:]]
    print(f"Starting {image}", file=sys.stderr, flush=True)
    os.execvp(command[0], command)
