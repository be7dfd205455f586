"""Checkpoints and chain files are formats, whatever the fields are called in the code."""

import inspect

import numpy as np
import pytest
from cobaya.yaml import yaml_load_file

from cobaya_ltb.interface.run_files import load_checkpoint
from cobaya_ltb.mcmc.evidence import Tally
from cobaya_ltb.mcmc.layers import Followers, Slices
from cobaya_ltb.mcmc.mixture import Mixture
from cobaya_ltb.mcmc.walker import Tuning
from cobaya_ltb.sampler.checkpoint import STORED_KEYS, from_stored, to_stored
from cobaya_ltb.sampler.storage import ChainStore

from helpers import PCN, REPOSITORY, copy_run, run

BENT = REPOSITORY / "tests" / "stored" / "format1" / "bent"


@pytest.mark.parametrize("cls", STORED_KEYS)
def test_every_field_is_stored(cls):
    assert set(STORED_KEYS[cls]) == set(inspect.signature(cls).parameters)


def test_each_stored_key_reaches_the_field_that_it_means():
    saved = load_checkpoint(BENT.with_suffix(".1.state"))
    tuning = from_stored(Tuning, saved)
    assert tuning.independent_first is saved["leaps"] is True
    levels = tuning.median_log_importance, tuning.retry_above, tuning.extra_steps_above
    assert levels == (saved["typical"], saved["sticky"], saved["trapping"])
    assert tuning.reference.ridge == (saved["threshold"], saved["stiffest"])
    assert to_stored(from_stored(Tally, saved["tally"])) == saved["tally"]


def test_a_new_checkpoint_has_the_keys_of_a_stored_one(tmp_path):
    root, info = copy_run(BENT, tmp_path), yaml_load_file(f"{BENT}.input.yaml")
    run(info, output=str(root), resume=True, override={"sampler": {PCN: {"max_samples": 8}}})
    old, new = (load_checkpoint(each.with_suffix(".1.state")) for each in (BENT, root))
    assert new["offset"] + len(new["pending"]) > old["offset"] + len(old["pending"])
    later = {"dump_file_updated", *STORED_KEYS[Slices].values(), *STORED_KEYS[Followers].values()}
    later |= set(STORED_KEYS[Mixture].values())
    assert set(new) - later == set(old) - later


def test_rows_are_written_in_cobayas_layout(tmp_path):
    store = ChainStore(["weight", "a_name_of_17_char", "b"], tmp_path / "run.1.txt")
    store.commit(np.array([[2, -1 / 3, 1.5e-7], [1, 123456789, np.nan]]), {})
    assert store.path.read_text().splitlines() == [
        "#        weight a_name_of_17_char               b",
        "              2       -0.33333333         1.5e-07",
        "              1     1.2345679e+08             nan",
    ]
