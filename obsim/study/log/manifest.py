"""manifest.json: what a folder's runs were made from."""

import json
import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1
INPUTS_REVISION = 2
"""Raised when a preset changes, or a user's file is read differently. The first logs lack it."""
MANIFEST = "manifest.json"
NIGHT_REVISION = 2
"""Raised when the same scenario would get other visits. The first logs lack it."""

_PACKAGES = ("obsim", "astropy", "numba", "numpy", "pandas", "pyerfa", "scipy", "simpy")


def new_manifest(scenario: dict[str, Any]) -> dict[str, Any]:
    """The manifest of a new log, for a `scenario` in its JSON form."""
    return {
        "format_version": FORMAT_VERSION,
        "inputs_revision": INPUTS_REVISION,
        "scenario": scenario,
        "seed": scenario["study"]["seed"],
        "versions": package_versions(),
        "night_revision": NIGHT_REVISION,
    }


def read_manifest(directory: Path) -> dict[str, Any]:
    """The manifest of the log in `directory`. A damaged or newer one is refused."""
    path = directory / MANIFEST
    if not path.is_file():
        raise ValueError(
            f"{directory}: no obsim log here ({MANIFEST} is missing). "
            "Give the folder that `obsim run --out` wrote."
        )
    try:
        manifest: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        # A newer manifest may be laid out differently, so it gets its own message below.
        newer = manifest["format_version"] > FORMAT_VERSION
        if not newer:
            _check_layout(manifest)
    except (OSError, KeyError, RecursionError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(
            f"{path}: not a readable obsim manifest ({cause}). Restore it, or run the study "
            "into a new folder."
        ) from error
    if newer:
        raise ValueError(
            f"{path}: format_version is {manifest['format_version']}, and this obsim reads up to "
            f"{FORMAT_VERSION}. Upgrade obsim to open the log."
        )
    return manifest


def package_versions() -> dict[str, str]:
    """The versions of Python and of the packages that could change a run's results."""
    return dict(_installed_versions())


@cache
def _installed_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions


def _check_layout(manifest: dict[str, Any]) -> None:
    if not isinstance(manifest["scenario"]["study"]["policies"], list):
        raise TypeError("the policies are not a list")
    prints = manifest.get("fingerprints", {})
    if not isinstance(prints, dict) or not all(isinstance(one, dict) for one in prints.values()):
        raise TypeError("the fingerprints are not tables")
    if "sweep" in manifest:
        for case in manifest["sweep"]["cases"]:
            if set(case["values"]) != set(manifest["sweep"]["keys"]):
                raise ValueError("a case does not have the swept keys")
            if not case["folder"].replace("-", "").isalnum():
                raise ValueError(f"{case['folder']!r} is not the name of a case's folder")
