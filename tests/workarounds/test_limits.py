"""A workaround ends with the call that it repairs, and stops it if it does not fit Cobaya."""

import inspect
import sys
import tempfile

import cobaya
import pytest
from cobaya import Likelihood, LoggedError, get_model
from cobaya.collection import SampleCollection

from helpers import LTB, run, small_model, small_run


def rename(monkeypatch, module, function, old, new):
    """Make Cobaya's function into one that differs only in the name of a variable."""
    module = sys.modules[module]
    monkeypatch.setattr(module, function, getattr(module, function))
    exec(inspect.getsource(getattr(module, function)).replace(old, new), vars(module))
    return getattr(module, function)


@pytest.fixture(scope="module")
def finished():
    return run(small_run())


@pytest.mark.parametrize(
    "variable", ["in_collections", "set_difflogmax", "out_func_parameterization", "info_in"]
)
def test_post_on_another_cobaya(finished, monkeypatch, variable):
    info, sampler = finished
    add = {"theory": {LTB: {"n_modes": 4, "z_max": 1.75, "derived_at": {"T1": [1]}}}}
    posted = cobaya.post(info | {"post": {"add": add}}, sampler.samples())
    assert "T1_z1" in posted[1].samples()[0].columns
    post = rename(monkeypatch, "cobaya.post", "post", variable, "renamed")
    with pytest.raises(LoggedError, match=f"does not fit Cobaya.*{variable}"):
        post(info | {"post": {"add": add}}, sampler.samples())


def test_run_on_another_cobaya(monkeypatch, tmp_path):
    update_info = rename(monkeypatch, "cobaya.input", "update_info", "input_block", "renamed")
    monkeypatch.setattr(sys.modules["cobaya.run"], "update_info", update_info)
    with pytest.raises(LoggedError, match=r"pip install 'cobaya>=3.6.2,<3.7'"):
        run(small_run(), output=str(tmp_path / "run"))
    assert not list(tmp_path.glob("*.txt"))


def test_nothing_outlives_a_run(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    plain = cobaya.output.get_output(prefix=str(tmp_path / "run"))
    for flags in ({}, {"test": True, "force": True}, {"resume": True}):
        output = run(small_run(), output=str(tmp_path / "run"), **flags)[1].output
        assert vars(output).keys() - {"_old_updated_info"} == vars(plain).keys()
        assert (output.folder, output.file_updated) == (plain.folder, plain.file_updated)
        assert not list(scratch.iterdir())


def test_nothing_leaks_from_post(finished):
    class Nested(Likelihood):
        input_params = ("omlh2",)

        def initialize(self):
            built.append(get_model({"theory": {LTB: None}, "likelihood": {"one": None}}))
            built.append(get_model(small_model(z_max=3)))

        def logp(self, **_):
            return 0.0

    built, (info, sampler) = [], finished
    collections = [sampler.samples(), sampler.samples()]
    cobaya.post(info | {"post": {"add": {"likelihood": {"nested": Nested}}}}, collections)
    assert [(m.theory[LTB].z_max, m.theory[LTB].n_modes) for m in built] == [(2, 24), (3, 4)]
    assert {type(collection) for collection in collections} == {SampleCollection}
