"""A monitored trial, from its planned information to its final report."""

import errno
import json
import shutil
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mdesign
from mdesign.analysis.inference.looks.large_sample import conditional_power
from mdesign.errors import InputError, IntegrityError
from mdesign.study import folder as folders

PLAN = {
    "spending": "pocock",
    "information": 60,
    "futility": 0.2,
    "analyses": {"primary": {"outcome": "y"}, "harm": {"outcome": "rash"}, "later": {"outcome": "year"}},
}
rng = np.random.default_rng(5)
NULL = pd.DataFrame({"id": range(60), "arm": ["placebo", "drug"] * 30, "y": rng.normal(size=60)})
NULL = NULL.assign(rash=rng.integers(2, size=60), year=rng.normal(size=60))
HELPS = NULL.assign(y=NULL.y + 2 * (NULL.arm == "drug"))


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def designed(plan=PLAN):
    Path("plan.yaml").write_text(json.dumps(plan))
    options = {"drawn": "arm", "arms": "placebo,drug", "method": "complete", "draws": 400}
    return mdesign.design(NULL[["id", "arm"]], "study", plan="plan.yaml", **options)


def word_text():
    mdesign.export("study", "tables", "tables.docx")
    text = " ".join(each.text for each in docx.Document("tables.docx").paragraphs)
    Path("tables.docx").unlink()
    return text


def stored():
    return {
        str(path): path.read_bytes()
        for path in Path().rglob("*")
        if path.is_file() and "lock" not in path.name
    }


def test_only_a_plan_with_no_information_is_warned():
    assert not designed().warnings
    shutil.rmtree("study")
    assert designed({"outcome": "y", "spending": "pocock"}).warning_kinds == ["no-information"]
    shutil.rmtree("study")
    with pytest.raises(InputError, match="serve looks"):
        designed({"outcome": "y", "futility": 0.1})


def test_the_share_comes_from_the_data_and_a_slip_spends_nothing():
    designed()
    for look, said in ((1, "add --reason"), (0.5, "Use --look now"), (0.3, "which is 0.4")):
        with pytest.raises(InputError, match=said):
            mdesign.test("study", NULL[:24], look=look)
    assert mdesign.test("study", NULL[:24], look="now").look["information"] == 0.4
    last = mdesign.test("study", NULL[:30], look=1, reason="the money ran out")
    assert (last.look["alpha_spent"], last.monitoring["closed"]) == (0.05, False)
    assert all(
        said in word_text() for said in ("the money ran out", "at 50% of the", "holds only if the trial")
    )
    assert "at 50% of the" in Path("study/looks/2-open.html").read_text()


@pytest.mark.parametrize(
    ("deviate", "shares", "spending", "sides", "by_gsdesign"),
    [
        (0.5, [0.3, 0.6], "obrien-fleming", 1, 0.0173581),
        (1.5, [0.3, 0.6], "obrien-fleming", 1, 0.471933),
        (1.2, [0.5], "pocock", 2, 0.238031),
    ],
)
def test_conditional_power_is_gscps(deviate, shares, spending, sides, by_gsdesign):
    p_value = sides * stats.norm.sf(deviate)
    found = conditional_power(p_value, shares, spending, 0.025 * sides, sides == 2)
    assert found == pytest.approx(by_gsdesign, abs=1e-5)


def test_a_futile_look_advises_and_does_not_bind():
    designed()
    flat = NULL.assign(y=NULL.id // 2 % 7)
    first = mdesign.test("study", flat[:30], look="now")
    assert (first.look["futile"], first.look["stop"]) == (True, False)
    assert "advises stopping for futility" in first.sentence
    assert mdesign.test("study", flat, look="now").look["information"] == 1


def test_the_closed_report_has_every_analysis_and_tells_the_due_from_the_lost():
    designed(PLAN | {"loss_reason": "why"})
    so_far = NULL[:32].drop(columns="year").assign(why=["moved"] * 2 + [""] * 30)
    result = mdesign.test("study", so_far.assign(y=so_far.y.mask(so_far.why != "")), look="now")
    assert [each["monitoring"]["covered"] for each in result.analyses] == [True, False]
    tables = {
        each["title"].split()[0]: each for each in json.loads(Path("study/test-tables.json").read_text())
    }
    assert [row[-1] for row in tables["Progress:"]["rows"]] == ["60", "30", "28", "2"]
    page = Path("study/looks/1-closed.html").read_text()
    assert page.index("It is not crossed") < page.index("<table")
    assert "and not &#39;harm&#39;" in page
    assert "&#39;later&#39; was not run" in page
    opened = Path("study/looks/1-open.html").read_text()
    assert ("due for 28, and has been lost for 2" in opened, "rash" in opened, "drug" in opened) == (
        True,
        True,
        False,
    )


def test_a_stop_and_its_overrun_end_in_one_report_and_all_before_it_is_closed():
    designed()
    early = mdesign.test("study", HELPS[:20], missing="drop")
    assert (early.monitoring, "committee alone" in word_text()) == (None, True)
    look = mdesign.test("study", HELPS[:30], look="now")
    assert "committee alone" in word_text()
    HELPS[:40].to_csv("all.csv", index=False)
    final = mdesign.test("study", "all.csv")
    assert {"looks": 1, "stopped_at": 1, "closed": False, "overrun": 10}.items() <= final.monitoring.items()
    assert final.monitoring["sequential"]["ci_low"] == look.ci_low
    assert (len(final.analyses), final.units, final.warning_kinds) == (3, 40, ["outcomes-missing"])
    text = word_text()
    assert "committee alone" not in text
    for said in ("stopped early by look 1", "include 10 outcomes that came after", f"{look.ci_low:.3g} to"):
        assert said in text
    mdesign.export("study", "replication", "referee", outcomes="all.csv")
    assert "stopped early" in Path("referee/CLAIMS.txt").read_text()
    mdesign.test("study", HELPS[:20])
    assert "not of all the data" in word_text()


def test_tables_from_before_a_look_are_stale():
    designed()
    mdesign.test("study", HELPS[:20], missing="drop")
    mdesign.test("study", HELPS[:30], look="now", out="elsewhere")
    assert mdesign.export("study", "tables", "tables.docx")["warning_kinds"] == ["stale-analysis"]


@pytest.mark.parametrize("out", [None, "elsewhere"])
@pytest.mark.parametrize("last_to_fail", ["1.json", "test.json"])
def test_a_full_disk_leaves_no_look_and_no_report(monkeypatch, out, last_to_fail):
    designed({"outcome": "y", "spending": "pocock", "information": 60})
    before, write = stored(), folders.write_synced

    def full(path, chunks):
        if path.name == last_to_fail:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, chunks)

    with monkeypatch.context() as patched, pytest.raises(InputError, match="run the command again"):
        patched.setattr(folders, "write_synced", full)
        mdesign.test("study", NULL[:30], look="now", out=out)
    assert stored() == before
    assert mdesign.test("study", NULL[:30], look="now", out=out).look["number"] == 1


def test_a_copy_without_its_looks_is_damaged_and_a_lost_page_is_warned():
    designed()
    mdesign.test("study", NULL[:30], look="now")
    shutil.copytree("study", "copy", ignore=shutil.ignore_patterns(".*", "looks"))
    with pytest.raises(IntegrityError, match=r"1\.json"):
        mdesign.verify("copy")
    with pytest.raises(IntegrityError, match=r"1\.json"):
        mdesign.test("copy", NULL[:30], look="now")
    for page in ("looks/1-closed.html", "test.html"):
        Path("study", page).unlink()
        assert page in mdesign.verify("study")["warnings"][0]


def test_a_look_at_a_time_counts_events_and_shows_recruitment():
    plan = {
        "outcome": "months",
        "event": "e",
        "statistic": "logrank",
        "spending": "pocock",
        "information": 20,
    }
    Path("plan.yaml").write_text(json.dumps(plan))
    mdesign.assign(
        mdesign.design(NULL[["id"]], "study", method="complete", draws=400, plan="plan.yaml"), "seed"
    )
    so_far = NULL[:40].assign(months=np.exp(NULL.y), e=1 * (NULL.id % 4 == 0))
    assert mdesign.test("study", so_far, look="now").look["information"] == 0.5
    looks, progress, recruited, *_ = json.loads(Path("study/test-tables.json").read_text())
    assert (looks["header"][1], looks["rows"][0][1]) == ("Events", "10")
    assert (progress["rows"][-1][-1], recruited["rows"][0][-1]) == ("10", "60")


def test_a_file_that_was_pasted_twice_is_not_twice_the_information():
    designed()
    with pytest.raises(InputError, match="Give each outcome once"):
        mdesign.test("study", pd.concat([NULL[:30]] * 2), look="now")
