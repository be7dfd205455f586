"""`post` makes each old derived parameter a constant NaN, and builds that into every new lambda.

One that it removes gets no such stand-in, so the component that declares it then seems to need it.
"""

import math
from collections.abc import Mapping

from .frames import nearest, posting, workaround


def use_stored_columns() -> None:
    """Make new lambdas read the chain's derived columns, if `post` is building a model."""
    with workaround("post's lambdas"):
        if not (local := posting("out_func_parameterization", "dropped_theory")):
            return
        functions = local["out_func_parameterization"]
        for name in local["dropped_theory"]:  # now read from each row, like a sampled one
            functions._sampled[name] = functions._constant.pop(name, None)
        for name in (*functions._derived_funcs, *functions._input_funcs):
            functions._constant.pop(name, None)
        functions._wrapped_input_funcs, functions._wrapped_derived_funcs = (
            functions._get_wrapped_functions_evaluation_order()
        )


def hide_removed_columns() -> None:
    """Make them outputs without a column, as a lambda's arguments are, if `post` is building."""
    with workaround("post's removal of columns"):
        local = posting("out_combined", "add")
        if not local or not (building := nearest("cobaya.model", "Model.__init__", "self")):
            return
        kept, outputs = local["out_combined"], building.f_locals["self"].parameterization._output
        for options in (*kept["theory"].values(), *local["add"]["likelihood"].values()):
            declared = (options or {}).get("params")
            for name, entry in declared.items() if isinstance(declared, Mapping) else ():
                is_derived = isinstance(entry, Mapping) and entry.get("derived") is True
                if is_derived and name not in kept["params"]:
                    outputs[name] = math.nan
