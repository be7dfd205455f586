"""Two repairs to Cobaya 3.6's post-processing, made only while it runs one of our theories.

`cobaya.post` has no hooks, so both look up its local variables. If those are ever renamed, the
repairs do nothing and tests/test_cobaya_verbs.py fails.
"""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from cobaya.collection import SampleCollection


def _post_variables() -> Mapping[str, Any]:
    frame: Any = sys._getframe(1)
    while frame is not None:
        if frame.f_code.co_name == "post" and frame.f_globals.get("__name__") == "cobaya.post":
            return frame.f_locals
        frame = frame.f_back
    return {}


def options_of_posted_chain(class_name: str) -> dict[str, Any] | None:
    """The theory's options in the chain being post-processed; None outside `post`.

    Cobaya resets them to their defaults if the theory is named again under `add`.
    """
    theories = _post_variables().get("info_in", {}).get("theory") or {}
    for name, options in theories.items():
        if str(options.get("class") or name).rpartition(".")[2] == class_name:
            return dict(options)
    return None


class _Aligned(SampleCollection):
    """An input chain that skips the rejected rows when `post` pairs old rows with new ones.

    `post` pairs them by position, so each rejection would shift all later weights by one row.
    """

    def __getitem__(self, *args: Any) -> Any:
        selection = super().__getitem__(*args)
        caller = sys._getframe(1)
        if caller.f_code.co_name != "set_difflogmax":
            return selection
        old = self.data[self.sampled_params].to_numpy()
        rows, row = [], 0
        for point in caller.f_locals["collection_out"].data[self.sampled_params].to_numpy():
            while not np.array_equal(old[row], point):
                row += 1
            rows.append(row)
            row += 1
        return selection.iloc[rows]


def align_posted_weights() -> None:
    """Make `post` weigh correctly where an added likelihood or prior rejects rows."""
    for collection in _post_variables().get("in_collections", ()):
        if type(collection) is SampleCollection:
            collection.__class__ = _Aligned
