"""The shape of the source: small folders, and imports that run one way."""

import ast
import collections
import graphlib

import pytest

import simcrew as sc
from support import ROOT

MAY_IMPORT = {
    "base": {"base"},
    "actors": {"base", "actors"},
    "optimizers": {"base", "optimizers"},
    "models": {"base", "optimizers", "models"},
}
# Each part of a folder may import only from those before it.
ORDER = {
    "actors": "runtime timing system crews",
    "optimizers": "problem statistics contract selection guarantees exploring compass genetic "
    "surrogate cloud portfolio goal_seek fidelity optuna auto registry",
    "app": "results evaluation prediction retuning study checking comparison external files "
    "store summary dashboard design_search charts plots exports api testing console "
    "__init__ cli __main__",
    "app/cli": "printing actions commands __init__",
}
SOURCES = [
    path.relative_to(ROOT) for top in ("app", *MAY_IMPORT) for path in (ROOT / top).rglob("*.py")
]
FILES = {ROOT / path for path in SOURCES}


def names_imported(path):
    """The dotted name of everything that the file imports from simcrew."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return {name for name in names if name.partition(".")[0] == "simcrew"}


def simcrew_imports(folder):
    names = set().union(*map(names_imported, (ROOT / folder).rglob("*.py")))
    assert names
    return names


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    assert {[*name.split("."), "app"][1] for name in simcrew_imports(layer)} <= MAY_IMPORT[layer]


def test_scripts_use_only_public_names():
    public = {
        f"{module.__name__}.{name}"
        for module in (sc, sc.actors, sc.models)
        for name in module.__all__
    }
    assert simcrew_imports("scripts") <= public | {"simcrew"}


def file_of(name):
    """The source file that a dotted name is, or is in."""
    parts = name.split(".")[1:]
    path = (
        ROOT.joinpath(*parts) if parts and parts[0] in MAY_IMPORT else ROOT.joinpath("app", *parts)
    )
    found = [each for each in (path / "__init__.py", path.with_suffix(".py")) if each in FILES]
    return found[0].relative_to(ROOT) if found else file_of(name.rpartition(".")[0])


@pytest.fixture(scope="module")
def imports():
    return {path: set(map(file_of, names_imported(ROOT / path))) - {path} for path in SOURCES}


@pytest.mark.parametrize("folder", ORDER)
def test_a_folders_parts_import_one_way(folder, imports):
    order = ORDER[folder].split()
    order += [] if "__init__" in order else ["__init__"]

    def place(path):
        return order.index(path.relative_to(folder).parts[0].removesuffix(".py"))

    within = [
        (a, b)
        for a in imports
        for b in imports[a]
        if a.is_relative_to(folder) and b.is_relative_to(folder)
    ]
    assert len(within) > 10
    assert [(str(a), str(b)) for a, b in within if place(a) < place(b)] == []


def test_there_is_no_circle_of_files_or_of_folders(imports):
    """Imports inside functions and under TYPE_CHECKING count too."""
    graphlib.TopologicalSorter(imports).prepare()
    siblings = collections.defaultdict(set)
    for importer, imported in imports.items():
        for path in imported:
            fork = next(
                i
                for i, (a, b) in enumerate(zip(importer.parts, path.parts, strict=False))
                if a != b
            )
            siblings[importer.parts[: fork + 1]].add(path.parts[: fork + 1])
    assert list(graphlib.TopologicalSorter(siblings).static_order())


def test_a_folder_is_small_and_says_what_it_holds():
    others = [
        path.relative_to(ROOT)
        for top in ("scripts", "tests")
        for path in (ROOT / top).rglob("*.py")
    ]
    sizes = collections.Counter(path.parent for path in SOURCES + others)
    assert {str(folder): size for folder, size in sizes.items() if size > 16} == {}
    for folder in {path.parent for path in SOURCES}:
        assert ast.get_docstring(ast.parse((ROOT / folder / "__init__.py").read_text("utf-8"))), (
            folder
        )
