"""Imports run one way. Those inside functions and those only for typing count too."""

import ast
from importlib.util import resolve_name

import networkx as nx
import pytest

from tests.shared import ROOT

HOST = ROOT / "transitplan_core"
PLUGIN = ROOT / "plugins" / "transitplan_express_local"
LAYERS = [
    "model",
    "paper",
    "cycles",
    "inputs",
    "service",
    "search",
    "planning",
    "studies",
    "report",
    "editor",
    "cli",
]
"""The plugin's folders. Each may import only from those before it."""


def module_name(path, package):
    parts = path.relative_to(package.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


def imported_names(path, package):
    """Every dotted name that a file imports, with the name that it is given there."""
    within = module_name(path.with_name("__init__.py"), package)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            for each in node.names:
                yield each.name, each.asname
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), within)
            for each in node.names:
                yield f"{source}.{each.name}", each.asname or each.name


def import_graph(package):
    """An edge from each module to each that it imports. A public name leads to its own module."""
    files = {module_name(path, package): path for path in package.rglob("*.py")}
    public = {
        f"{package.name}.{alias}": name
        for name, alias in imported_names(package / "__init__.pyi", package)
    }
    graph = nx.DiGraph()
    graph.add_nodes_from(files)
    for module, path in files.items():
        for name, _ in imported_names(path, package):
            target = public.get(name, name)
            while target and target not in files:
                target = target.rpartition(".")[0]
            if target and target != module:
                graph.add_edge(module, target)
    return graph


def circles(graph):
    """One circle from each knot of modules."""
    knots = [knot for knot in nx.strongly_connected_components(graph) if len(knot) > 1]
    return [[module for module, _ in nx.find_cycle(graph.subgraph(knot))] for knot in knots]


def backward_imports(graph):
    """The imports that reach from one of the plugin's folders into a later one."""

    def layer(module):
        folder = [*module.split("."), ""][1]
        return LAYERS.index(folder) if folder in LAYERS else None

    return [
        f"{module} imports {target}"
        for module, target in graph.edges
        if None not in (layer(module), layer(target)) and layer(module) < layer(target)
    ]


@pytest.mark.parametrize("package", [HOST, PLUGIN], ids=["host", "plugin"])
def test_no_files_import_each_other_in_a_circle(package):
    graph = import_graph(package)
    assert graph.number_of_edges() > 100
    assert circles(graph) == []


def test_the_plugins_folders_import_in_order():
    folders = {path.parent.name for path in PLUGIN.glob("*/__init__.py")}
    assert folders <= set(LAYERS)
    assert backward_imports(import_graph(PLUGIN)) == []


@pytest.mark.parametrize(
    "statement",
    [
        "import made.cli.run",
        "from made.cli import run",
        "from ..cli.run import main",
        "from made import main",
        "def later():\n    from made.cli.run import main",
        "if TYPE_CHECKING:\n    from made.cli.run import main",
    ],
)
def test_every_way_of_importing_is_seen(statement, tmp_path):
    files = {
        "__init__.py": "",
        "__init__.pyi": "from .cli.run import main as main",
        "cli/run.py": "from made.model.data import Data",
        "model/data.py": statement,
    }
    for name, text in files.items():
        (tmp_path / "made" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "made" / name).write_text(text)
    graph = import_graph(tmp_path / "made")
    assert [sorted(circle) for circle in circles(graph)] == [["made.cli.run", "made.model.data"]]
    assert backward_imports(graph) == ["made.model.data imports made.cli.run"]
