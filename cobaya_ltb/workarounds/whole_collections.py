"""A `SampleCollection` takes rows only one at a time, and each costs as much as a step."""

import pandas as pd
from cobaya.collection import SampleCollection

from .frames import Unrecognised, workaround


def fill(collection: SampleCollection, table: pd.DataFrame) -> SampleCollection:
    """Hand an empty collection its rows."""
    with workaround("slow collections", "Getting the samples in Python takes longer."):
        if not isinstance(collection._data, pd.DataFrame):
            raise Unrecognised("SampleCollection has no table")
        collection._data = table
        return collection
    for _, row in table.iterrows():
        collection.add(
            row[collection.sampled_params].to_numpy(),
            weight=row["weight"],
            derived=row[collection.derived_params].to_numpy(),
            logpriors=-row[collection.minuslogprior_names].to_numpy(),
            loglikes=-row[collection.chi2_names].to_numpy() / 2,
        )
    return collection
