"""pyproject.toml names what obsim imports, and `make lowest` pins each bound."""

import ast
import subprocess
import sys
from importlib.metadata import packages_distributions, version
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parents[1]
# These come with a declared package, which sets their version.
BROUGHT_ALONG = {"llvmlite", "markupsafe", "pydantic_core"}


@pytest.fixture(scope="module")
def lowest():
    script = ROOT / "scripts" / "lowest_versions.py"
    printed = subprocess.check_output([sys.executable, script], text=True)
    return {each.name: each.specifier for each in map(Requirement, printed.splitlines())}


@pytest.mark.parametrize(
    ("package", "broken"),
    [("typer", "0.15.4"), ("astroplan", "0.10"), ("filelock", "3.15.4"), ("pandas", "2.2.0")],
)
def test_releases_that_fail_lie_below_the_bounds(lowest, package, broken):
    (pin,) = lowest[package]
    assert pin.operator == "=="
    assert Version(broken) < Version(pin.version) <= Version(version(package))


def test_every_imported_library_is_declared(lowest):
    imported = set()
    for path in (ROOT / "obsim").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module:
                imported.add(node.module.split(".")[0])
    libraries = imported - sys.stdlib_module_names - BROUGHT_ALONG - {"obsim"}
    providers = packages_distributions()
    assert {providers[name][0].lower() for name in libraries} <= set(lowest)
