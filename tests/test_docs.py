"""The manual's examples run as they are printed."""

import re

import pytest
from cobaya import get_model
from cobaya.yaml import yaml_load

from cobaya_ltb.analysis import load_chain
from cobaya_ltb.geometry import flrw

from helpers import REPOSITORY, blocks, copy_run, example, lcdm_point, run


@pytest.fixture
def folder(real_run, tmp_path, monkeypatch):
    (tmp_path / "chains").mkdir()
    copy_run(real_run, tmp_path / "chains")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_python_examples(folder, capsys):
    geometry, ensembles, _ = blocks("reference.md", "python")
    for code in (geometry, ensembles, *blocks("running.md", "python")):
        exec(code, {})
    printed = capsys.readouterr().out
    assert printed.startswith("13.4669")
    assert "Verdict(" in printed
    assert "H_0 = 69." in printed


def test_post_example(folder):
    run(yaml_load(blocks("running.md", "yaml")[0]), override={"post": {"thin": 10}})
    chain = load_chain("chains/ltb_real.post.more")
    assert chain["omlh2"].values.min() > 0.1
    assert "T2_z1" in chain.columns


def test_minimize_example(folder):
    info = example("ltb_real") | yaml_load(blocks("running.md", "yaml")[1])
    best = run(info, output="chains/ltb_real")[1].products()["minimum"]
    assert best["minuslogpost"] < load_chain("chains/ltb_real").rows[:, 1].min() - 5


def test_no_page_uses_a_file_name_that_cobaya_reserves():
    for page in [REPOSITORY / "README.md", *(REPOSITORY / "docs").glob("*.md")]:
        assert not re.search(r"[\s`](input|updated)\.yaml", page.read_text(encoding="utf-8"))


def test_every_link_and_figure_is_there():
    pages = [REPOSITORY / "README.md", *(REPOSITORY / "docs").glob("*.md")]
    linked = set()
    for page in pages:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            linked.add(target := page.parent / name if name else page)
            assert target.is_file()
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8")) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in titles]
    assert linked >= {*(REPOSITORY / "docs" / "figures").iterdir(), *pages[1:]}


def test_own_data(folder):
    (folder / "my_chronometers.csv").write_text(blocks("your_data.md", "csv")[0])
    model = get_model(yaml_load(blocks("your_data.md", "yaml")[0]))
    H = flrw().cone(z=[0.35, 0.8]).H
    expected = -0.5 * (((H - [82.1, 113]) / [4.9, 9.5]) ** 2).sum()
    loglikes = model.loglikes(lcdm_point(model), as_dict=True)[0]
    assert loglikes["my_survey"] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("page", sorted((REPOSITORY / "docs").glob("*.md")), ids=lambda x: x.name)
def test_no_page_has_a_placeholder(page):
    assert not re.search(r"(?m)^[A-Z]{6,}$|\| [A-Z]{8,} \||TODO", page.read_text("utf-8"))
