"""A folder keeps its private parts to itself. import-linter holds the order of the folders."""

import ast
import importlib
from collections import Counter, defaultdict
from pathlib import Path

import xtram
import xtram_systems
import xtram_workflows

ROOTS = [Path(package.__file__).parent for package in (xtram, xtram_systems, xtram_workflows)]
MODULES = {path.relative_to(root.parent): ast.parse(path.read_text()) for root in ROOTS for path in root.rglob("*.py")}
FOLDERS = {".".join(path.parent.parts) for path in MODULES}


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def nodes(kind):
    return [(path, node) for path, tree in MODULES.items() for node in ast.walk(tree) if isinstance(node, kind)]


def test_other_folders_import_only_what_a_folder_names():
    for path, node in nodes(ast.ImportFrom):
        if node.module in FOLDERS:
            named = [*importlib.import_module(node.module).__all__, "__version__"]
            assert [
                one.name for one in node.names if one.name not in named and f"{node.module}.{one.name}" not in FOLDERS
            ] == [], path
        elif node.module.startswith("xtram"):
            *folder, module = node.module.split(".")
            assert not is_private(module) or path.is_relative_to(Path(*folder)), (path, node.module)
            assert not any(is_private(one.name) for one in node.names), (path, node.module)


def test_no_folder_reaches_for_another_folders_private_attribute():
    homes = defaultdict(set)
    for path, node in nodes(ast.FunctionDef):
        homes[node.name].add(path.parent)
    for path, node in nodes(ast.Name | ast.Attribute):
        if isinstance(node.ctx, ast.Store):
            homes[node.id if isinstance(node, ast.Name) else node.attr].add(path.parent)
    reached = [(path, node.attr) for path, node in nodes(ast.Attribute) if is_private(node.attr)]
    assert reached and [(path, name) for path, name in reached if homes[name] and path.parent not in homes[name]] == []


def test_every_folder_says_what_it_is_for():
    assert [name for name in FOLDERS if not importlib.import_module(name).__doc__] == []


def test_no_folder_has_over_16_files():
    assert [folder for folder, count in Counter(path.parent for path in MODULES).items() if count > 16] == []


def test_no_two_classes_have_one_name():
    names = Counter(node.name.lstrip("_") for _, node in nodes(ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
