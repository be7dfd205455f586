"""`post` pairs old rows with new ones by position, so each rejection shifts all later weights."""

import sys
from importlib import import_module
from inspect import iscode, unwrap
from typing import Any

import numpy as np
from cobaya.collection import SampleCollection

from .frames import Unrecognised, posting, workaround

_PAIRING, _NEW_ROWS = "set_difflogmax", "collection_out"


class _Aligned(SampleCollection):
    """An input chain that skips the rejected rows when `post` pairs it with the new one."""

    def __getitem__(self, *args: Any) -> Any:
        selection = super().__getitem__(*args)
        caller = sys._getframe(1)
        if caller.f_code.co_name != _PAIRING:
            return selection
        self.__class__ = SampleCollection  # type: ignore[assignment]
        old = self.data[self.sampled_params].to_numpy()
        rows, row = [], 0
        for point in caller.f_locals[_NEW_ROWS].data[self.sampled_params].to_numpy():
            while not np.array_equal(old[row], point):
                row += 1
            rows.append(row)
            row += 1
        return selection.iloc[rows]


def align() -> None:
    """Make `post` pair each new row with its own old one, if `post` is building a model."""
    with workaround("post's weights"):
        if local := posting("in_collections"):
            inner = filter(iscode, unwrap(import_module("cobaya.post").post).__code__.co_consts)
            if not any(
                code.co_name == _PAIRING and _NEW_ROWS in code.co_freevars for code in inner
            ):
                raise Unrecognised(f"post has no {_PAIRING}({_NEW_ROWS})")
            local["in_collections"][0].__class__ = _Aligned  # only the first is paired, and once
