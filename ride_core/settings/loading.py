"""From a YAML file, or Snakemake's `config`, to checked settings."""

import re
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from ride_core.core.errors import RideError, did_you_mean
from ride_core.core.limits import MAX_SETTINGS_BYTES, MAX_SETTINGS_VALUES
from ride_core.core.text import read_text
from ride_core.decomposition.checks import check_options
from ride_core.settings.study import Settings

_DEEPEST = 60
_LARGEST_NUMBER = 1e100
_PATHS = (("bids_dir",), ("output_dir",), ("work_dir",))  # a folder's name need not be valid text
_PLAIN_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]*)",
    "float": r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    """YAML that leaves labels alone (`no`, `010` and `1:30` are text) and refuses a repeated key."""

    yaml_implicit_resolvers: Any = {  # noqa: RUF012
        None: [(f"tag:yaml.org,2002:{tag}", re.compile(f"({form})$")) for tag, form in _PLAIN_SCALARS.items()]
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"'{key.value}' stands twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


def read_settings_file(path: Path) -> dict[str, Any]:
    return parse_settings(read_text(path, max_bytes=MAX_SETTINGS_BYTES)[0], path)


def parse_settings(text: str, path: Path) -> dict[str, Any]:
    try:
        loader = _Loader(text.replace("\u00a0", " "))
        root = loader.get_single_node()
        _refuse_too_many_values(root, path)
        content = root and loader.construct_document(root)
    except RideError:
        raise
    except Exception as error:  # PyYAML lets Python's own errors through, as for `!!int x`
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else str(path)
        raise RideError(
            f"{place}: not valid YAML ({str(getattr(error, 'problem', None) or error)[:200]}). Give each key "
            "once, "
            "indent with spaces, close each bracket, and put text that holds : # { or [ in single quotes."
        ) from None
    if not isinstance(content, dict):
        raise RideError(
            f"{path} holds no settings. `ride-bids BIDS_DIR OUTPUT_DIR init` writes a file to start from."
        )
    return content


def _refuse_too_many_values(root: yaml.Node | None, path: Path) -> None:
    # Aliases can make a small file expand without end.
    waiting = [root]
    for _ in range(MAX_SETTINGS_VALUES):
        if not waiting:
            return
        node = waiting.pop()
        if isinstance(node, yaml.MappingNode):
            waiting += [
                part for pair in node.value for part in pair if part is pair[1] or part.id != "scalar"
            ]
        elif isinstance(node, yaml.SequenceNode):
            waiting += node.value
        if len(waiting) > MAX_SETTINGS_VALUES:
            break
    raise RideError(
        f"{path} expands to more than the limit of {MAX_SETTINGS_VALUES} values. Remove its aliases."
    )


def _refuse_unwritable(given: dict[str, Any], source: str) -> None:
    """Settings are passed on, and recorded, as JSON. Snakemake's `config` has not been through our loader."""
    waiting: list[tuple[tuple[str, ...], Any]] = [((), given)]
    size = 0
    while waiting:
        place, value = waiting.pop()
        size += 1 + (len(value) if isinstance(value, str | bytes | dict | list) else 0)
        if len(place) > _DEEPEST or size > 2 * MAX_SETTINGS_BYTES:
            fault = "is nested too deeply, or expands too far. Write it more simply, with no aliases"
        elif isinstance(value, int | float) and not abs(value) < _LARGEST_NUMBER:
            fault = "is not a number of a usable size. Correct it, or put it in quotes if it is a label"
        elif isinstance(value, str) and re.search(r"[\0\ud800-\udfff]", value) and place[:1] not in _PATHS:
            fault = "holds a character that is not text. Type it again"
        else:
            if isinstance(value, dict):
                waiting += [((*place, ascii(key)[:40].strip("'")), item) for key, item in value.items()]
                waiting += [(place, key) for key in value]
            elif isinstance(value, list | tuple | set):
                waiting += [((*place, ""), item) for item in value]
            continue
        raise RideError(f"{source}: {'.'.join(filter(None, place[:5])) or 'a setting'} {fault}.")


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, section by section, as Snakemake merges its config files."""
    result = dict(base)
    for key, value in changes.items():
        both_sections = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both_sections else value
    return result


def check_settings(given: dict[str, Any], source: str) -> Settings:
    """Everything that can be checked without the data. `source` names the file in messages."""
    _refuse_unwritable(given, source)
    try:
        settings = Settings.model_validate(given)
    except ValidationError as error:
        faults = dict.fromkeys(_describe(fault) for fault in error.errors())
        raise RideError("\n".join(f"{source}: {fault}" for fault in faults)) from None
    try:
        for method in settings.ride.methods:
            _check_method(settings, method)
    except RideError as error:
        raise RideError(f"{source}: ride: {error}") from None
    return settings


def _check_method(settings: Settings, method: str) -> None:
    ride, checked = settings.ride, ("step_ms", "latency_lowpass_hz", "max_lag_ms")
    check_options(
        ride.windows_of(method),
        epoch_ms=settings.epochs.window_ms,
        markers=tuple(ride.markers),
        method=method,
        **{name: value for name, value in ride.options_of(method).items() if name in checked},
    )


def _describe(fault: Any) -> str:
    # Pydantic adds a step to the location for each branch of a union.
    steps = [str(step) for step in fault["loc"] if not re.search(r"\[|^constrained-", str(step))]
    place = ".".join(steps)
    if fault["type"] == "value_error":
        message = fault["msg"].removeprefix("Value error, ")
    elif fault["type"] in ("tuple_type", "too_long") or (
        fault["type"] == "missing" and isinstance(fault["loc"][-1], int)
    ):
        message = f"got {repr(fault['input'])[:80]}. Write two values in brackets, as in [first, second]."
    elif fault["type"] == "missing":
        message = "this is required. Add it; `ride-bids manual settings` describes it."
    else:
        choices = re.findall(r"'([^']+)'", fault["msg"]) if fault["type"] == "literal_error" else []
        given = repr(fault["input"])[:80]
        message = f"{fault['msg']}; got {given}.{did_you_mean(fault['input'], choices) or ' Correct it.'}"
    return f"{place}: {message}" if place else message
