"""An HTML page that needs no network, built from headings, text, tables and figures."""

import base64
import math
import re
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
from matplotlib.figure import Figure

from ride_core.core.results import Row
from ride_core.core.text import MISSING, format_p, label
from ride_core.outputs.columns import TABLES
from ride_core.outputs.writing import cell_text
from ride_core.plots.canvas import ReusedCanvas
from ride_core.plots.style import as_svg, use_style
from ride_core.version import __version__

_ROWS_SHOWN_UNFOLDED = 30
_WORDS = {
    "uv": "(µV)",
    "ms": "(ms)",
    "hz": "(Hz)",
    **{word: word.upper() for word in ("ci", "rt", "sd", "gfp", "bf10", "rms", "sme")},
}
_SYMBOLS = {"uV": "µV", "uV/s": "µV/s", "uV*ms": "µV·ms"}
# Messages mark settings and commands as a terminal can. A backtick inside a user's word marks nothing.
_CODE = re.compile(r"(?<![\w`])`([^`\s](?:[^`\n]*[^`\s])?)`(?![\w`])")


def shown(column: str, value: Any) -> str:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float) or math.isnan(value):
        return _SYMBOLS.get(value, value) if column == "unit" and value else cell_text(value)
    if column == "p" or column.startswith("p_"):
        return format_p(value)
    if abs(value) >= 1e4:
        return f"{value:.1e}"
    return (
        f"{value:.0f}"
        if column.endswith("_ms") or (column == "df" and value.is_integer())
        else f"{value:.2f}"
    )


def columns_of(table: str, *without: str) -> list[str]:
    return [column for column in TABLES[table][1].split() if column not in without]


def _heading(column: str) -> str:
    column = column.replace("_uv_per_s", " (µV/s)").replace("participant_id", "participant")
    return " ".join(_WORDS.get(word, word) for word in column.split("_"))


class Page:
    def __init__(self, title: str, figure_folder: str | None) -> None:
        """`figure_folder` is where the figures' own files will lie, from the page's folder, if anywhere."""
        use_style()
        self.title, self.figure_folder = title, figure_folder
        self.figures: dict[str, str] = {}  # SVG by file name
        self.folds = False  # whether each main heading starts a fold
        self.embeds = True  # or else it shows the figures' own files, so that they are stored once
        self.canvas = ReusedCanvas()
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str, level: int = 2, unfolded: bool = False) -> None:
        block = {"text": text, "level": level, "anchor": f"part-{len(self._blocks)}", "unfolded": unfolded}
        self._blocks.append({"kind": "fold" if self.folds and level == 2 else "heading", **block})

    def text(self, text: str, style: str = "") -> None:
        """`style` is answer, warning, note, small or nothing."""
        self._blocks.append({"kind": "text", "text": text, "style": style})

    def links(self, targets: dict[str, str]) -> None:
        self._blocks.append(
            {"kind": "links", "targets": {text: quote(target) for text, target in targets.items()}}
        )

    def table(self, rows: Sequence[Row], columns: Iterable[str], folded_as: str | None = None) -> None:
        """Columns with no value in any row are left out, and a long table starts folded."""
        cells = {column: [shown(column, row.get(column)) for row in rows] for column in columns}
        cells = {column: texts for column, texts in cells.items() if set(texts) - {MISSING}}
        if set(cells.get("n_missing", ())) <= {"0", MISSING}:
            cells.pop("n_missing", None)
        if cells:
            summary = folded_as or (f"{len(rows)} rows" if len(rows) > _ROWS_SHOWN_UNFOLDED else None)
            header = [_heading(column) for column in cells]
            self._blocks.append(
                {
                    "kind": "table",
                    "header": header,
                    "rows": list(zip(*cells.values(), strict=True)),
                    "summary": summary,
                }
            )

    def figure(self, figure: Figure, caption: str, *name_parts: str | None) -> None:
        stem = "_".join(label(part)[:50] for part in name_parts if part)
        name = next(
            f"{stem}{end}.svg"
            for end in ("", *(f"_{n}" for n in range(2, len(self.figures) + 2)))
            if f"{stem}{end}.svg" not in self.figures
        )
        self.figures[name] = svg = as_svg(figure)
        self._embed(svg, caption, {"SVG": f"{self.figure_folder}/{name}"} if self.figure_folder else {})

    def paper_figure(self, stem: str, svg: str, caption: str) -> None:
        """One whose files are written apart from the page. `stem` is their path from the page's folder."""
        self._embed(svg, caption, {ending.upper(): f"{stem}.{ending}" for ending in ("svg", "pdf", "tsv")})

    def set_beside_figure(self, title: str, sentence: str, remarks: Sequence[str]) -> None:
        """Put an answer to the left of the last figure."""
        self._blocks[-1]["beside"] = {"title": title, "sentence": sentence, "remarks": remarks}

    def _embed(self, svg: str, caption: str, files: dict[str, str]) -> None:
        size = [
            round(float(points) * 96 / 72)
            for points in re.findall(r'(?:width|height)="([\d.]+)pt"', svg[:600])
        ]
        block = {
            "caption": caption,
            "source": f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
            if self.embeds
            else quote(files["SVG"]),
            "size": size,
            "beside": None,
        }
        self._blocks.append(
            {"kind": "figure", **block, "files": {name: quote(path) for name, path in files.items()}}
        )

    def html(self) -> str:
        return _template().render(title=self.title, blocks=self._blocks, version=__version__)


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose_and_code"] = _CODE.split
    return environment.get_template("page.html")
