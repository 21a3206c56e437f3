"""Write api.md from the docstrings, and the table of warnings.md: python docs/api_page.py"""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import ride_core
from ride_core.outputs.warning_kinds import manual_table

PAGE = Path(__file__).with_name("api.md")
_OPENING = """\
# Python API

<!-- Generated from the docstrings by: python docs/api_page.py -->

Import these names from `ride_core`; its submodules are internal. [Outputs](outputs.md#in-python) has
examples."""
_COLUMNS = {"Args": "Argument", "Attributes": "Field", "Raises": "Raises"}


def page() -> str:
    public = {name: getattr(ride_core, name) for name in ride_core.__all__ if not name.startswith("_")}
    parts = [_OPENING, "## Functions"]
    for name, function in public.items():
        if inspect.isfunction(function):
            parts += [f"### `{name}`", f"```text\n{_call(name, function, 100)}\n```", *_described(function)]
    parts.append("## Results and errors")
    for name, kind in public.items():
        if inspect.isclass(kind):
            parts += [f"### `{name}`", *_described(kind), *_members(kind)]
    return "\n\n".join(parts) + "\n"


def _call(name: str, function: Any, width: float = float("inf")) -> str:
    """Without the annotations, which would hide the names and the defaults."""
    parameters = inspect.signature(function).parameters.values()
    plain = [one.replace(annotation=one.empty) for one in parameters if one.name != "self"]
    lines = [name]
    for word in re.split(r"(?<=,) (?=[\w*]+(?:[=,)]))", str(inspect.Signature(plain))):
        if len(lines[-1]) + len(word) > width:
            lines.append("   ")
        lines[-1] += word if lines[-1] == name else f" {word}"
    return "\n".join(lines)


def _described(thing: Any) -> Iterator[str]:
    for block in (inspect.getdoc(thing) or "").split("\n\n"):
        heading, _, body = block.partition(":\n")
        if heading in _COLUMNS:
            entries = re.split(r"(?m)^    (\w+): ", body)[1:]
            yield _table(_COLUMNS[heading], dict(zip(entries[::2], entries[1::2], strict=True)))
        else:
            yield block


def _members(kind: type) -> Iterator[str]:
    public = {name: member for name, member in vars(kind).items() if not name.startswith("_")}
    properties = {name: one for name, one in public.items() if isinstance(one, property | cached_property)}
    if properties:
        yield _table("Property", {name: inspect.getdoc(one) or "" for name, one in properties.items()})
    for name, method in public.items():
        if inspect.isfunction(method):
            yield from (f"**`{_call(name, method)}`**", *_described(method))


def _table(heading: str, rows: dict[str, str]) -> str:
    lines = (f"| `{name}` | {' '.join(text.split())} |" for name, text in rows.items())
    return "\n".join([f"| {heading} | Meaning |", "|---|---|", *lines])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
    warnings = PAGE.with_name("warnings.md")
    warnings.write_text(warnings.read_text("utf-8").partition("| `kind` |")[0] + manual_table(), "utf-8")
