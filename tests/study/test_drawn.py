"""A trial that was randomized elsewhere, and a plan with several analyses."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mdesign

DARWIN = [49, -67, 8, 16, 6, 23, 28, 41, 14, 29, 56, 24, 75, 60, -48]
TABLE = pd.DataFrame(
    {"id": range(1, 13), "site": list("aaaaabbbbbbb"), "arm": list("XYYZXZZXYXZY"), "y": np.arange(12.0) ** 2}
)


def taken_in(table=TABLE, out=None, **options):
    return mdesign.design(table, out, **{"drawn": "arm", "method": "complete"} | options)


def test_darwins_pairs_give_fishers_count():
    y = np.column_stack([DARWIN, np.zeros(15)]).ravel()
    table = pd.DataFrame({"id": range(1, 31), "pair": np.arange(30) // 2, "arm": [1, 0] * 15, "y": y})
    result = mdesign.test(taken_in(table, strata="pair"), table, "y")
    assert (result.extreme_tickets, result.total_tickets) == (1726, 32768)


@pytest.mark.parametrize("copies", [1, 5])
def test_every_stored_allocation_keeps_each_stratums_counts(copies, tmp_path):
    table = pd.concat([TABLE] * copies).assign(id=range(1, 12 * copies + 1))
    design = taken_in(table, tmp_path, strata="site", control="Y", draws=500)
    assert (design.arms, design.sampled, design.support) == (
        ["Y", "X", "Z"],
        copies > 1,
        500 if copies > 1 else 6300,
    )
    rows, observed = design.to_frame().to_numpy()[:, 2:], table.arm.map(design.arms.index).to_numpy()
    for site in "ab":
        assert (np.sort(rows[:, table.site == site]) == np.sort(observed[table.site == site])).all()
    assert list(mdesign.assign(tmp_path).arms.values()) == list(table.arm)
    assert any("did not draw" in check for check in mdesign.verify(tmp_path)["checks"])


def test_it_is_drawn_from_the_start_and_every_report_says_by_whom(tmp_path):
    design = taken_in(out=tmp_path, control="X")
    assert (design.covariates, design.format_version) == ([], 3)
    mdesign.test(tmp_path, TABLE, "y")
    for name in ("report.html", "methods.md", "methods-public.md", "test.html", "test.json"):
        assert "mdesign did not draw" in (tmp_path / name).read_text(encoding="utf-8")
    for step in (
        lambda: mdesign.assign(tmp_path, "seed"),
        lambda: mdesign.enrol(tmp_path, {"id": 13}),
        lambda: taken_in(out=tmp_path, control="X"),
    ):
        with pytest.raises(mdesign.InputError, match="did not draw|holds a draw"):
            step()
    (tmp_path / "assignment.csv").unlink()
    assert mdesign.assign(tmp_path).restored == ["assignment.csv"]


@pytest.mark.parametrize(
    ("labels", "options", "arms", "is_doubted"),
    [
        (["drug", "placebo"], {}, ["placebo", "drug"], False),
        ([1, 0], {}, ["control", "treatment"], False),
        ([1, 0], {"arms": "usual,new"}, ["usual", "new"], False),
        ([2, 1], {}, ["1", "2"], True),
        (["A", "B"], {"control": "b"}, ["B", "A"], False),
    ],
)
def test_the_control_is_found_or_doubted(labels, options, arms, is_doubted):
    design = taken_in(TABLE.assign(arm=labels * 6), **options)
    assert (design.arms, bool(design.warnings)) == (arms, is_doubted)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, {"method": "minimax"}, "--method complete"),
        (TABLE, {"covariates": "arm"}, "no baseline column"),
        (TABLE, {"arms": "p,q,r"}, "not the arms"),
        (TABLE.assign(arm=TABLE.arm.mask(TABLE.id == 3)), {"missing": "impute"}, "row .*no arm"),
        (TABLE.assign(site=TABLE.arm), {"strata": "site"}, "nothing was left to chance"),
        (TABLE, {"cluster": "site"}, "differs from that of others in the cluster"),
    ],
)
def test_what_cannot_be_taken_in_is_refused(table, options, message):
    with pytest.raises(mdesign.InputError, match=message):
        taken_in(table, **options)


def test_the_page_names_a_subgroup_with_its_column_and_counts_the_chances(cli):
    table = pd.DataFrame({"id": range(40), "arm": [0, 1] * 20, "sex": [0] * 20 + [1] * 20})
    table["y"] = 100 * table.arm + table.id % 7
    mdesign.design(table, drawn="arm", method="complete", out="study")
    mdesign.test("study", table, "y", subgroups="sex")
    page = Path("study/test.html").read_text(encoding="utf-8")
    assert page.index(">sex (not in the plan)</td>") < page.index(">1</td>")
    assert "hold 1 of the 10,000 chances" in page


PLAN = "outcome: y\nanalyses:\n  Main Result:\n  by site:\n    adjust: site\n    statistic: rank\n"


def test_one_test_runs_every_analysis_of_the_plan(cli, monkeypatch):
    Path("plan.yaml").write_text(PLAN)
    design = taken_in(TABLE.assign(arm=[0, 1] * 6), "study", plan="plan.yaml")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(TABLE.to_csv(index=False).encode())))
    first, second = (whole := mdesign.test("study", "-")).analyses
    page = Path("study/test.html").read_text(encoding="utf-8")
    assert page.index("Analysis: Main Result") < page.index("Analysis: by site") < page.index("Flow diagram")
    assert json.loads(Path("study/test.json").read_text())["p_value"] == whole.p_value == first["p_value"]
    alone = mdesign.test(design, TABLE, "y", adjust="site", statistic="rank")
    assert (alone.p_value, alone.departures) == (second["p_value"], [])
    assert "follows 'by site'" in alone.notes[0]
    assert [each["name"] for each in mdesign.test(design, TABLE, blind=True).analyses] == [
        "Main Result",
        "by site",
    ]


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (PLAN.replace("rank", "ranks"), "plan.yaml, line 6: statistic"),
        (PLAN.replace("adjust: site", "adjust: ward"), "In the analysis 'by site'.*ward"),
        ("outcome: y\nanalyses: primary\n", "line 2: 'analyses' needs"),
    ],
)
def test_a_fault_in_a_plan_is_placed(plan, message, tmp_path):
    (tmp_path / "plan.yaml").write_text(plan)
    with pytest.raises(mdesign.InputError, match=message):
        mdesign.test(taken_in(), TABLE, config=tmp_path / "plan.yaml")


def test_the_indomethacin_trial_gives_its_published_counts(repo):
    path = repo / "mdesign" / "example" / "indomethacin.csv"
    result = mdesign.test(taken_in(path, strata="site", draws=1_000), path, "pancreatitis", subgroups="sod")
    assert [(arm["events"], arm["rows"]) for arm in result.by_arm] == [(52, 307), (27, 295)]
    assert [each["estimate"] for each in result.subgroups] == pytest.approx(
        [4 / 47 - 12 / 60, 23 / 248 - 40 / 247]
    )


def test_the_other_real_trials_give_their_known_answers(reference_data):
    jobs, actg = reference_data / "trial_jobs.csv", reference_data / "trial_actg175.csv"
    result = mdesign.test(taken_in(jobs, draws=500), jobs, "job_seek", received="attended")
    assert (result.estimate, result.complier["estimate"]) == pytest.approx((0.067450, 0.108790), abs=1e-6)
    result = mdesign.test(
        taken_in(actg, control="zdv", draws=500), actg, "days", event="event", statistic="logrank"
    )
    ratios = {each["arm"]: each["estimate"] for each in result.comparisons}
    assert ratios == pytest.approx({"zdv_ddi": 0.49487, "zdv_zal": 0.52731, "ddi": 0.58971}, abs=1e-5)
