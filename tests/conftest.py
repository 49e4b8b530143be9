import json
import os
import signal
import sys
from dataclasses import dataclass
from html import escape
from pathlib import Path

import pytest
from hypothesis import settings
from oracles import frame
from repeatable import repeatable

from mdesign.cli.main import main
from mdesign.report.figures import drawing
from mdesign.work import Work

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# A shell starts a background job with Ctrl-C ignored. Children would inherit that, and never be interrupted.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--seed", default="0", help="another seed gives every test other draws")


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    with repeatable(collector.config.getoption("seed"), collector.nodeid):
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """A test's draws follow from its name, whatever ran before it."""
    with repeatable(item.config.getoption("seed"), item.nodeid):
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_fixture_setup(fixturedef, request):
    """A fixture that tests share has draws of its own, whichever test asks for it first."""
    if fixturedef.scope == "function":
        return (yield)
    name = (request.node.nodeid, fixturedef.argname, request.param_index)
    with repeatable(request.config.getoption("seed"), *name):
        return (yield)


@pytest.fixture(autouse=True, scope="session")
def unflushed_writes():
    """Waiting for the disk is most of the cost of a small study, and only a power cut could show it.

    Child processes still flush, and so does Windows, where the call itself can fail.
    """
    with pytest.MonkeyPatch.context() as patch:
        if sys.platform != "win32":
            patch.setattr(os, "fsync", lambda handle: None)
        yield


@pytest.fixture(autouse=True)
def undrawn_figures(request):
    """Drawing is slow, so a figure's file holds only its words, unless the test is marked `draws`."""

    def stub(description, forms):
        words = escape("\n".join(drawing.texts_of(description)))
        return [f'<svg xmlns="http://www.w3.org/2000/svg"><text>{words}</text></svg>'.encode()] * len(forms)

    with pytest.MonkeyPatch.context() as patch:
        if not request.node.get_closest_marker("draws"):
            patch.setattr(drawing, "draw", stub)
        yield


@pytest.fixture
def repo():
    return Path(__file__).parents[1]


@pytest.fixture
def reference_data(repo):
    """Real data with known answers, whose licences keep it out of the project."""
    folder = repo.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data are not beside the checkout")
    return folder


@pytest.fixture
def work():
    with Work().running() as running:
        yield running


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the real entry point in this process, in an empty folder that holds units.csv and outcomes.csv."""
    monkeypatch.chdir(tmp_path)
    frame(10).to_csv("units.csv")
    frame(10, 1, seed=1).rename(columns={"x0": "y"}).to_csv("outcomes.csv")

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["mdesign", *line.split(), *map(str, more)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run
