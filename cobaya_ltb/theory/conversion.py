"""All that must change in an input that was written for CAMB or CLASS, as one message."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np
from cobaya.input import get_default_info
from cobaya.model import Model, as_requirement_list
from cobaya.tools import get_external_function

from ..interface.derived_inputs import constraint_on, is_derived, is_input
from .boltzmann_names import GLOSSES, MEANINGS
from .products import PERTURBATIONS, SPECTRA_PRODUCTS, beyond_z_max

_SPECTRA = "cobaya_ltb.Spectra"
_FREE_RULER = "rdrag: {prior: {min: 100, max: 200}, proposal: 1}"


def _needs(component: Any) -> dict[str, Any]:
    return dict(as_requirement_list(component.get_requirements()))


def _arguments(formula: Any) -> set[str]:
    if not (isinstance(formula, str) or callable(formula)):
        return set()
    return set(inspect.getfullargspec(get_external_function(formula)).args)


class Conversion:
    """What keeps a `model` from being built on our `theory`, and the edits that mend it."""

    def __init__(self, theory: Any, model: Model) -> None:
        self._theory, self._info = theory, model.info()
        self._entries: dict[str, Any] = self._info["params"]
        self._choose_components(model)
        self._read_declarations()
        self._removed: dict[str, str] = {}
        self._priors = {x: _arguments(f) for x, f in (self._info.get("prior") or {}).items()}
        self._lost_priors: dict[str, str] = {}
        while self._remove_more():  # a formula goes with its arguments, and they with it
            pass

    def _choose_components(self, model: Model) -> None:
        offered = set(self._theory.get_can_provide_methods())
        for other in model.components:
            if other is not self._theory:
                offered.update(other.get_can_provide(), other.get_can_provide_methods())
        self._lost_likelihoods: dict[str, str] = {}
        self._adds_spectra = False
        self._components, self._leaving = list(model.theory.values()), set[str]()
        for name, likelihood in model.likelihood.items():
            unmet = _needs(likelihood).keys() - offered
            if growth := sorted(unmet & {*PERTURBATIONS, "CAMBdata"} - {*SPECTRA_PRODUCTS}):
                self._lost_likelihoods[name] = growth[0]
                self._leaving.update(getattr(likelihood, "params", None) or ())
            else:
                self._components.append(likelihood)
                self._adds_spectra |= not unmet.isdisjoint(SPECTRA_PRODUCTS)

    def _read_declarations(self) -> None:
        """Which names the components declare, need, would take, and can derive."""
        self._declared: dict[str, Any] = {}
        self._needed: set[str] = set()
        self._taken: set[str] = set()
        self._derivable: set[str] = set()
        for each in self._components:
            params = getattr(each, "params", None) or {}
            for name in params:
                entry = params[name] if isinstance(params, Mapping) else None
                self._declared[name] = self._declared.get(name) or entry
            self._needed.update(_needs(each))
            self._taken.update(each.get_can_support_params(), each.input_params)
            self._derivable.update(each.get_can_provide_params(), each.output_params)
            prefix = "" if each.get_allow_agnostic() else getattr(each, "input_params_prefix", None)
            if prefix is not None and each.get_name() != "one":
                self._taken.update(name for name in self._entries if name.startswith(prefix))
        if self._adds_spectra:
            self._declared |= get_default_info(_SPECTRA, "theory")["params"]
        self._derived = {name for name, entry in self._declared.items() if is_derived(entry)}
        self._derivable |= self._derived
        self._needed |= self._declared.keys() - self._derived
        self._taken |= self._needed
        self._leaving -= self._taken

    def _exists(self, name: str) -> bool:
        """Whether it has a value once the edits are made."""
        if name in self._entries and name not in self._removed:
            return True
        by_default = is_input(self._declared.get(name)) or name.startswith("chi2__")
        return by_default or name in self._derivable or (name == "rdrag" and name in self._needed)

    def _remove_more(self) -> bool:
        before = len(self._removed)
        kept = {name: x for name, x in self._entries.items() if name not in self._removed}
        feeding = {name for entry in kept.values() for name in _arguments(entry.get("value"))}
        for name, entry in kept.items():
            if reason := self._fault(name, entry, name in feeding):
                self._removed[name] = reason
        for prior, arguments in self._priors.items():
            if gone := sorted(arguments & self._removed.keys()):
                self._lost_priors[prior] = gone[0]
        return len(self._removed) > before

    def _fault(self, name: str, entry: Mapping[str, Any], feeds_another: bool) -> str | None:
        if name.startswith("chi2__"):
            return None
        if is_input(entry):
            if name in self._derived:
                return self._reason(name, f"'{name}' is derived, so it has no prior or value")
            is_unused = not (name in self._taken or feeds_another)
            if is_unused and (
                name in MEANINGS or not any(name in x for x in self._priors.values())
            ):
                return self._reason(name, "nothing uses it")
            gone = _arguments(entry.get("value")) & self._removed.keys()
        elif formula := _arguments(entry.get("derived")):
            gone = {argument for argument in formula if not self._exists(argument)}
        else:
            return None if name in self._derivable else self._reason(name, "nothing derives it")
        return f"its formula needs {min(gone)}" if gone else None

    def _reason(self, name: str, fault: str) -> str:
        if name not in MEANINGS:
            return fault
        ours, otherwise = MEANINGS[name]
        here = [x for x in ours if x in self._declared or x in self._needed]
        if here == [name] == ["rdrag"] and name not in self._derived:
            return f"{fault}; it is sampled here, as below"
        if not is_input(self._entries[name]):  # a column was wanted, so offer one first
            here.sort(key=lambda x: x not in self._derived)
        if not (here := [x for x in here if x != name]):
            return f"{fault}; {otherwise}"
        role = "the derived column" if here[0] in self._derived else "the parameter"
        gloss = f" ({GLOSSES[here[0]]})" if here[0] in GLOSSES else ""
        return f"{fault}; {role} {here[0]} takes its place{gloss}"

    def _z_max(self) -> list[str]:
        reach = [
            (float(np.max(options["z"], initial=0)), name)
            for component in self._components
            for name, options in _needs(component).items()
            if isinstance(options, Mapping) and options.get("z") is not None
        ]
        z, name = max(reach, default=(0, ""))
        return [beyond_z_max(self._theory, name, z)] if z > self._theory.z_max else []

    def message(self) -> str | None:
        """The list of edits; None if the fault has nothing to do with such an input."""
        removed = {name: x for name, x in self._removed.items() if name not in self._leaving}
        kept = self._entries.keys() - removed.keys()
        has_ruler = "rdrag" in kept | self._derivable or is_input(self._declared.get("rdrag"))
        lacks_ruler = "rdrag" in self._needed and not has_ruler
        dropped = [x for x in sorted(kept & self._needed) if self._entries[x].get("drop")]
        constrained = [x for x in removed if x in self._derived and is_input(self._entries[x])]
        if not (lacks_ruler or dropped or constrained or removed.keys() & MEANINGS.keys()):
            return None
        sections = {
            "Remove from 'params'": [f"{name}  # {reason}" for name, reason in removed.items()],
            "Remove 'drop' from": [f"{name}  # it is used directly" for name in dropped],
            "Remove from 'prior'": [f"{x}  # it needs {y}" for x, y in self._lost_priors.items()],
            "Remove from 'likelihood'": [
                f"{name}  # it needs {product}, and the theory solves the background only"
                for name, product in self._lost_likelihoods.items()
            ],
            "Add to 'params'": [
                f"{_FREE_RULER}  # r_d in Mpc; cobaya_ltb.BAO can derive it from ombh2"
            ]
            * lacks_ruler,
            "Add to 'theory'": [f"{_SPECTRA}:  # it gives the CMB's spectra"] * self._adds_spectra,
        }
        lines = [f"The input does not fit {self._theory.get_name()}. Make all these changes."]
        for title, edits in sections.items():
            lines += [f"{title}:", *(f"  {edit}" for edit in edits)] if edits else []
        lines += self._z_max()
        if any("the parameter" in reason for reason in removed.values()):
            lines.append("To change a parameter's default prior or value, name it in 'params'.")
            lines.append(
                "Ours have no 'ref'. The sampler cobaya_ltb.PCN needs none, and is far quicker "
                "here than mcmc, which should be given one for each."
            )
        for name in constrained[:1]:
            lines.append(f"Likelihoods that need {name} still get it. {constraint_on(name)}")
        return "\n".join(lines)
