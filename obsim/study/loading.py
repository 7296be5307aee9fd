"""Scenarios from TOML files, with errors that name the key and the cure."""

import difflib
import sys
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from obsim.io import read_text
from obsim.io.angles import parse_site_deg
from obsim.observatory import Facility
from obsim.study.files import read_tables, with_velocities
from obsim.study.scenario import Scenario
from obsim.study.settings import apply_overrides, locate, pop_axes


def load_scenario(source: str | Path, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a TOML file or a bundled scenario. Overrides have dotted keys, as in `stars.count`."""
    path, settings = locate(source), read_settings(source)
    try:
        if swept := pop_axes(settings, overrides or {}, {}):
            raise ValueError(
                f"sweeps {', '.join(swept)}; use load_sweep, or override that with one value"
            )
        apply_overrides(settings, overrides or {})
        study, telescopes = settings.get("study"), settings.get("telescopes")
        if isinstance(study, dict) and ":" in str(study.get("policies")):
            find_own_policies_in(path.resolve().parent, Path.cwd())
        for name, telescope in telescopes.items() if isinstance(telescopes, dict) else ():
            if isinstance(telescope, dict) and isinstance(telescope.get("site"), dict):
                telescope["site"] = _in_degrees(telescope["site"], f"telescopes.{name}.site")
        read_tables(settings, path.parent)
        return with_velocities(_validated(settings), path.parent)
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def read_settings(source: str | Path) -> dict[str, Any]:
    """A scenario's file as it stands, not yet validated."""
    path = locate(source)
    try:
        return {"name": path.stem} | tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path}: not valid TOML: {error}") from error


def load_facility(source: str) -> Facility:
    """A bundled facility's name, "latitude,longitude[,elevation]", or a one-telescope scenario."""
    return load_site(source)[0]


def load_site(source: str) -> tuple[Facility, Scenario | None]:
    """`load_facility`, and the scenario that the facility came from, if any."""
    if source.lower().endswith(".toml"):
        scenario = load_scenario(source)
        first, *others = scenario.telescopes.values()
        if others:
            raise ValueError(f"{source} has several telescopes; give a scenario with one")
        return first, scenario
    keys, parts = ("latitude_deg", "longitude_deg", "elevation_m"), source.split(",")
    if len(parts) > len(keys):
        raise ValueError(f"site {source!r}: too many commas; write LAT,LON or LAT,LON,METRES")
    settings: dict[str, Any] = {"preset": source}
    if len(parts) > 1:
        settings = {"site": _in_degrees(dict(zip(keys, parts, strict=False)), f"site {source!r}")}
    try:
        return Facility.model_validate(settings), None
    except ValidationError as error:
        raise ValueError(f"site {source!r}: {_explain(error, Facility)}") from None


def has_spectrograph(facility: Facility) -> bool:
    """Whether the spectrograph comes from the user or a preset, and is not just the default."""
    return "spectrograph" in facility.model_fields_set


def find_own_policies_in(*folders: Path) -> None:
    """Let `module:object` name a file in these folders, in workers too."""
    sys.path += [folder for folder in dict.fromkeys(map(str, folders)) if folder not in sys.path]


def _in_degrees(site: dict[str, Any], place: str) -> dict[str, Any]:
    return site | {
        f"{role}_deg": parse_site_deg(text, place, role)
        for role in ("latitude", "longitude")
        if isinstance(text := site.get(f"{role}_deg"), str)
    }


def _validated(settings: dict[str, Any]) -> Scenario:
    try:
        return Scenario.model_validate(settings)
    except ValidationError as error:
        raise ValueError(_explain(error, Scenario)) from None


def _explain(error: ValidationError, model: type[BaseModel]) -> str:
    causes: dict[str, list[str]] = {}
    # A mistyped key comes first: it is often why another is missing.
    for detail in sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden"):
        key, siblings = _key_and_siblings(detail["loc"], model)
        causes.setdefault(key, []).append(_cause(detail, siblings))
    return "\n".join(
        f"{key}: {', or '.join(parts)}".removeprefix(": ") for key, parts in causes.items()
    )


def _key_and_siblings(location: tuple[int | str, ...], annotation: Any) -> tuple[str, list[str]]:
    """The dotted key that an error is about, and the keys allowed in the same table."""
    parts: list[str] = []
    siblings: list[str] = []
    for part in location:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            siblings = list(annotation.model_fields)
            field = annotation.model_fields.get(str(part))
            annotation = field.annotation if field else None
            if type(None) in get_args(annotation):
                annotation = get_args(annotation)[0]
        elif inner := [kind for kind in get_args(annotation) if hasattr(kind, "model_fields")]:
            annotation = inner[0]
        elif isinstance(part, str):
            break  # pydantic's name for one member of a union
        parts.append(str(part + 1 if isinstance(part, int) else part))
    return ".".join(parts), siblings


def _cause(detail: ErrorDetails, siblings: list[str]) -> str:
    if detail["type"] == "extra_forbidden":
        given = str(detail["loc"][-1]).lower()
        close = difflib.get_close_matches(given, siblings, n=1)
        close = close or [key for key in siblings if given in key]
        if close:
            return f"unknown key; did you mean {close[0]!r}?"
        return f"unknown key; this table takes {', '.join(siblings)}"
    if detail["type"] == "missing":
        return "missing; add it"
    if detail["type"] == "value_error":
        return detail["msg"].removeprefix("Value error, ")
    return f"{detail['msg'].replace('Input should', 'must', 1)} (it is {detail['input']!r})"
