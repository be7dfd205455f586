"""The input of a forecast: the user's own, edited so that it runs from any folder."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from cobaya.yaml import yaml_dump, yaml_load_file

from ..runs.inputs import is_prefix, load_input

Info = dict[str, Any]

_FOLDERS = ("python_path", "packages_path", "path")
_OF_ONE_RUN = ("output", "force", "resume", "post", "version", "test", "minimize")
_BLOCKS = ("theory", "likelihood", "sampler")


def users_input(source: str) -> Info:
    """An input file or a run's input as the user wrote it, with each of its paths in full."""
    written = f"{source}.input.yaml"
    is_run = is_prefix(source) and os.path.isfile(written)
    # After `post`, only the updated input is whole.
    info = load_input(written if is_run and "post" not in yaml_load_file(written) else source)
    info = _in_full({key: x for key, x in info.items() if key not in _OF_ONE_RUN})
    for block in info.keys() & _BLOCKS:
        info[block] = {name: _component(name, x) for name, x in (info[block] or {}).items()}
    return info


def _component(name: str, options: Any) -> Info:
    if not isinstance(options or {}, Mapping):
        return {"external": options}
    options = _in_full(options or {})
    module = (options.get("class") or name).split(".")[0]
    is_here = any(Path(x).is_file() for x in (f"{module}.py", f"{module}/__init__.py"))
    if is_here and module != "cobaya_ltb" and "external" not in options:
        options.setdefault("python_path", os.getcwd())
    return options


def _in_full(options: Mapping[str, Any]) -> Info:
    full = dict(options)
    for key, value in options.items():
        exists = os.path.isdir if key in _FOLDERS else os.path.isfile
        if isinstance(value, str) and key not in ("class", "dataset") and exists(value):
            full[key] = os.path.abspath(value)
    return full


def without_parameters(info: Info, idle: Collection[str], lost: Collection[str]) -> Info:
    """Remove the parameters that only a likelihood which is left out has needed.

    Parameters
    ----------
    info
        The input.
    idle
        Input parameters that no component takes. One that a formula names stays, for `one` to take.
    lost
        Derived parameters that none gives. The formulae that name one go too.
    """
    params, priors = dict(info.get("params") or {}), dict(info.get("prior") or {})

    def names(entry: Any, name: str) -> bool:
        formulae = entry.values() if isinstance(entry, Mapping) else [entry]
        return any(re.search(rf"^\s*lambda\b[^:]*\b{re.escape(name)}\b", str(x)) for x in formulae)

    gone = list(lost)
    for name in gone:  # which grows
        params.pop(name, None)
        gone += [other for other, entry in params.items() if names(entry, name)]
    likelihood = dict(info["likelihood"])
    for name in idle:
        if any(names(entry, name) for entry in (*params.values(), *priors.values())):
            likelihood["one"] = {}
        else:
            params.pop(name, None)
    return info | {"likelihood": likelihood, "params": params}


def as_text(info: Info, comments: list[str]) -> str:
    """The YAML of an input, below some lines of `comments`."""
    order = [*_BLOCKS[:2], "params", "prior", "sampler", *info]
    tidy = {key: info[key] for key in order if info.get(key)}
    for block in tidy.keys() & _BLOCKS:
        tidy[block] = {name: options or None for name, options in tidy[block].items()}
    return "".join(f"# {' '.join(line.split())}\n" for line in comments) + "\n" + yaml_dump(tidy)
