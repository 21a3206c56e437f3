"""A page draws numbers that other jobs have computed, and must not pay for their libraries."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter

from ride_core.core.files import PACKAGE


def test_the_pages_import_no_statistics_and_no_mne():
    program = (
        "import sys, ride_core.report.participant_page, ride_core.report.group_page\n"
        "import ride_core.decomposition.joint.result, ride_core.group.tests.clusters\n"
        "print(*{'matplotlib', 'mne', 'pandas', 'pingouin', 'scipy.stats'} & "
        "set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["matplotlib"]


def test_no_module_imports_itself_through_others():
    """Imports inside functions and for type checks count too. The sorter raises at a circle, and names it."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}

    def imported(path):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (one.name for one in node.names)
            elif isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{one.name}" for one in node.names)
                yield from (name if name in paths else node.module for name in names)

    graph = {name: set(imported(path)) & set(paths) for name, path in paths.items()}
    assert sum(map(len, graph.values())) > len(graph)
    TopologicalSorter(graph).prepare()
