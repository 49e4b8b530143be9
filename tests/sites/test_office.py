"""The trial office has a remedy for each ordinary mishap, and none of them shows or changes an arm."""

import json
import os
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from killing import kill_at_each_write

import mdesign
from mdesign import InputError, IntegrityError
from mdesign.api import declare
from mdesign.report.paper.tables import stored_tables
from mdesign.study.kits import Stock

COLUMNS = {"age": {"min": 18, "max": 90}, "site": {"levels": ["York", "Leeds"]}}
PROTOCOL = {"columns": COLUMNS, "strata": ["site"], "arms": ["placebo", "verum"], "max_gap": 2}
PATIENTS = pd.DataFrame({"id": [f"Y-{k:03}" for k in range(1, 13)], "age": range(40, 52), "site": "York"})
OUTCOMES = PATIENTS.assign(y=[3.0, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8])[["id", "y"]]


@pytest.fixture
def kits(kit_list):
    return kit_list(20).set_index("kit", drop=False)


@pytest.fixture
def office(cli, kits, monkeypatch):
    """A blind trial of at most ten, with six patients and their kits."""
    monkeypatch.setattr(declare, "DECLARED_HISTORIES", 400)
    mdesign.design(out="s", config=PROTOCOL, blinded=True, size=10)
    mdesign.kits("s", kits.reset_index(drop=True))
    return mdesign.enrol("s", PATIENTS[:6]).kits


def shows_an_arm(run):
    return any(arm in run.out + run.err for arm in PROTOCOL["arms"])


def test_a_blind_trial_enrols_nobody_until_the_site_has_kits(cli, kits):
    mdesign.design(out="s", config=PROTOCOL, blinded=True)
    run = cli("enrol s --set id=Y-001 --set age=40 --set site=York")
    assert run.status == 2 and "short of kits" in run.err and not shows_an_arm(run)
    assert mdesign.verify("s")["warning_kinds"] == ["no-kits"]
    assert "only the code of a kit" in Path("s/methods.md").read_text()


@pytest.mark.parametrize("option", ["--size 10", "--blinded"])
def test_a_study_from_a_file_has_no_cap_or_kits(cli, option):
    assert "only a declared study" in cli(f"design units.csv --out s {option}").err


def test_nobody_is_enrolled_past_the_size_until_an_amendment_raises_it(office):
    with pytest.raises(InputError, match="Give at most 4 new"):
        mdesign.enrol("s", PATIENTS[:11])
    assert len(mdesign.enrol("s", PATIENTS[:10]).already_enrolled) == 6
    assert "recruitment is full, with 10 of at most 10 units" in mdesign.verify("s")["checks"]
    with pytest.raises(InputError, match="cannot take 1 more"):
        mdesign.enrol("s", PATIENTS[10:11])
    assert mdesign.enrol("s", PATIENTS[:1]).kits == {"Y-001": office["Y-001"]}
    with pytest.raises(InputError, match="has 10 units already"):
        mdesign.amend("s", reason="fewer", config={"size": 9})
    mdesign.amend("s", reason="more", config={"size": 11})
    mdesign.amend("s", reason="older", config={"columns": COLUMNS | {"age": {"min": 18, "max": 95}}})
    mdesign.enrol("s", PATIENTS[10:11])
    with pytest.raises(InputError, match="size is 11"):
        mdesign.enrol("s", PATIENTS[11:])
    mdesign.amend("s", reason="no cap", config={"size": None})
    mdesign.enrol("s", PATIENTS[11:])
    assert "size changed from 11 to [no limit]" in " ".join(mdesign.verify("s")["checks"])


@pytest.mark.parametrize("change", [{"blinded": False}, {"max_gap": 3}])
def test_no_amendment_lifts_the_blinding_or_moves_the_limit(office, change):
    with pytest.raises(InputError, match=f"changes '{next(iter(change))}'"):
        mdesign.amend("s", reason="x", config=change)


def test_recruitment_closes_and_reopens_and_the_results_say_so(cli, office):
    assert "open already" in cli("amend s --reopen --reason x").err
    assert cli("amend s --close --reason safety").status == 0
    with pytest.raises(InputError, match=r"closed on .* \(safety\)"):
        mdesign.enrol("s", PATIENTS[6:7])
    assert mdesign.enrol("s", PATIENTS[:1]).already_enrolled == ["Y-001"]
    assert "recruitment is closed" in cli("verify s").out
    assert cli("amend s Y-001 --close --reason x").status == cli("amend s --close --reason x").status == 2
    assert cli("amend s --reopen --reason cleared").status == 0
    mdesign.enrol("s", PATIENTS[6:10])
    mdesign.test("s", OUTCOMES[:10], "y")
    page = Path("s/test.html").read_text()
    assert "Recruitment closed on" in page and "Recruitment reopened on" in page and mdesign.verify("s")["ok"]


def test_a_trial_in_waves_closes_too_and_older_releases_then_refuse_it(cli):
    mdesign.assign(mdesign.design(PATIENTS[:4], "w", waves=True, method="complete"), "seed")
    mdesign.amend("w", reason="done", close=True)
    for command in (mdesign.enrol, mdesign.extend):
        with pytest.raises(InputError, match="Recruitment was closed"):
            command("w", PATIENTS[4:6])
    assert json.loads(Path("w/design.json").read_text())["format_version"] == 5 and mdesign.verify("w")["ok"]


def test_a_retired_kit_is_never_given(cli, office, kits):
    unused = kits[(kits.site == "York") & ~kits.kit.isin(office.values())]
    kept = unused.groupby("arm").head(1)
    lost = unused.drop(kept.index).kit
    run = cli("kits s --reason flood --retire", ",".join(lost).lower())
    assert run.status == 0 and not shows_an_arm(run) and "York 2" in run.out
    assert mdesign.kits("s", kits.reset_index(drop=True))["unused"]["York"] == 2
    assert mdesign.kits("s", retire=list(lost), reason="again")["retired"] == []
    assert mdesign.enrol("s", PATIENTS[6:7]).kits["Y-007"] in kept.index
    with pytest.raises(InputError, match="short of kits"):
        mdesign.enrol("s", PATIENTS[7:8])
    assert len(mdesign.verify("s")["amendments"]) == 1


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("--retire K1,{unused} --reason x", "lists no kit 'K1'"),
        ("--retire {given},{unused} --reason x", "use --replace"),
        ("--retire {unused}", "--reason is empty"),
        ("--retire , --reason x", "--retire is empty"),
        ("--replace Y-099 --reason x", "No unit has the id"),
        ("--replace Y-001 --retire {unused} --reason x", "Give one of these"),
        ("units.csv --reason x", "A delivery needs none"),
        ("--reason x", "Give one of these"),
    ],
)
def test_a_faulty_request_changes_no_kit(cli, office, kits, line, said):
    unused = next(code for code in kits.kit if code not in office.values())
    run = cli("kits s " + line.format(unused=unused, given=office["Y-001"]))
    assert run.status == 2 and said in run.err and not Path("s/amendments.json").exists()


def test_a_replacement_is_of_the_same_arm_and_every_output_follows_it(cli, office, kits):
    old = office["Y-002"]
    run = cli("kits s --replace Y-002 --reason dropped --json")
    new = run.json["kit"]
    assert new not in office.values() and kits.arm[new] == kits.arm[old] and not shows_an_arm(run)
    again = mdesign.enrol("s", PATIENTS[1:2])
    assert again.kits == {"Y-002": new} and f"replaced kit {old}" in again.warnings[0]
    assert "replaced already" in cli("kits s --reason twice --replace", old).err
    mdesign.amend("s", "Y-002", "moved house", {"site": "Leeds"})
    third = mdesign.kits("s", replace=new, reason="lost")["kit"]
    assert (kits.arm[third], kits.site[third]) == (kits.arm[old], "Leeds")
    assert list(pd.read_csv("s/kits-given.csv").query("id == 'Y-002'").kit) == [old, new, third]
    for code in (old, new, third):
        found = mdesign.unblind("s", reason="rash", kit=code)
        assert (found["id"], found["arm"], found["kit"]) == ("Y-002", kits.arm[old], code)
    assert f"kit {old} replaced by {new}" in " ".join(mdesign.verify("s")["checks"])
    mdesign.test("s", OUTCOMES[:6], "y")
    assert "kit was replaced (dropped)" in Path("s/test.html").read_text()
    counts = re.search(r"Unblinded during the trial\D+(\d)\D+(\d)", Path("s/test.html").read_text()).groups()
    assert counts == (("1", "0") if kits.arm[old] == "placebo" else ("0", "1"))


def test_a_replacement_is_refused_alike_for_every_arm(office, kits):
    unused = kits[~kits.kit.isin(office.values())]
    mdesign.kits("s", retire=list(unused.kit[unused.arm == "verum"]), reason="recalled")
    for unit in office:
        with pytest.raises(InputError, match="one unused of every arm"):
            mdesign.kits("s", replace=unit, reason="lost")


def test_verify_checks_a_replacement_against_its_arm(office, monkeypatch):
    take = Stock.take
    other = {"placebo": "verum", "verum": "placebo"}
    monkeypatch.setattr(Stock, "take", lambda stock, site, arm: take(stock, site, other[arm]))
    mdesign.kits("s", replace="Y-001", reason="lost")
    with pytest.raises(IntegrityError, match="Y-001's arm and site"):
        mdesign.verify("s")


def test_an_id_that_two_patients_have_had_unblinds_neither(cli, office, kits):
    mdesign.amend("s", "Y-004", "mistyped", {"id": "Y-040"})
    assert "has been corrected to Y-040" in cli("unblind s Y-004 --reason rash").err
    mdesign.amend("s", "Y-005", "mistyped", {"id": "Y-004"})
    for line in ("unblind s Y-004 --reason rash", "kits s --replace Y-004 --reason lost"):
        run = cli(line)
        assert run.status == 2 and "Two patients have had" in run.err and not shows_an_arm(run)
    assert "id-reused" in mdesign.amend("s", "Y-004", "left", withdrawn=True)["warning_kinds"]
    assert "now Y-040, and was once Y-004" in cli("unblind s Y-004 --reason rash --kit", office["Y-004"]).err
    with pytest.raises(InputError, match="randomized as Y-004 is now Y-040"):
        mdesign.enrol("s", PATIENTS[3:4])
    found = cli("unblind s --reason rash --json --kit", office["Y-004"]).json
    assert (found["id"], found["arm"]) == ("Y-040", kits.arm[office["Y-004"]])
    assert [each["kind"] for each in mdesign.verify("s")["amendments"]].count("unblinded") == 1


def swap_ids(one, other):
    for was, now in ((one, "spare"), (other, one), ("spare", other)):
        mdesign.amend("s", was, "swapped", {"id": now})


def test_outcomes_under_ids_that_were_swapped_are_doubted(office):
    swap_ids("Y-001", "Y-005")
    result = mdesign.test("s", OUTCOMES[:6], "y")
    warning = result.warnings[result.warning_kinds.index("corrected-ids")]
    assert "(Y-001 is now Y-005, Y-005 is now Y-001)" in warning
    with_ages = OUTCOMES[:6].assign(age=PATIENTS["age"])
    with pytest.raises(InputError, match="seems to have the old ids"):
        mdesign.test("s", with_ages, "y", adjust="age")
    mended = with_ages.replace({"Y-001": "Y-005", "Y-005": "Y-001"})
    assert mdesign.test("s", mended, "y", adjust="age").units == 6


def test_an_outcome_under_an_id_that_was_corrected_is_not_dropped_in_silence(office):
    mdesign.amend("s", "Y-002", "misread", {"id": "Y-020"})
    with pytest.raises(InputError, match=r"Y-002 is now Y-020\)\. Correct them in this file"):
        mdesign.test("s", OUTCOMES[:6], "y")
    assert "corrected-ids" in mdesign.test("s", OUTCOMES, "y", extra_ids="drop", missing="drop").warning_kinds
    assert "corrected-ids" not in mdesign.test("s", OUTCOMES[:6].replace("Y-002", "Y-020"), "y").warning_kinds


def test_a_kit_that_is_not_the_patients_unblinds_nobody(cli, office, kits):
    unused = next(code for code in kits.kit if code not in office.values())
    for line in (f"--kit {unused}", f"Y-001 --kit {office['Y-002']}", ""):
        run = cli(f"unblind s --reason rash {line}")
        assert run.status == 2 and not shows_an_arm(run)
    assert not Path("s/amendments.json").exists()


def test_a_retracted_mistake_leaves_the_patient_as_if_it_had_not_been_made(cli, office):
    outcomes = OUTCOMES[:6].assign(y=[None, 1.0, 4, 1, 5, 9])
    assert "nothing to retract" in cli("amend s Y-001 --retract --reason x").err
    assert "--retract" in cli("amend s Y-001 --reason forgot").out
    mdesign.test("s", outcomes, "y", missing="drop")
    assert "randomized in error: forgot" in Path("s/test.html").read_text()
    retraction = cli("amend s Y-001 --retract --reason slip --json").json
    assert retraction["retracts"] == ["randomized in error"]
    assert "stale-analysis" in mdesign.verify("s")["warning_kinds"]
    assert mdesign.enrol("s", PATIENTS[:1]).warnings == []
    mdesign.test("s", outcomes, "y", missing="drop")
    assert "randomized in error: forgot" not in Path("s/test.html").read_text()
    assert "which was later retracted" in Path("s/test.html").read_text()
    mdesign.amend("s", "Y-001", "left", withdrawn=True)
    assert "withdrawn" in mdesign.enrol("s", PATIENTS[:1]).warnings[0]


def test_a_declared_label_reaches_the_results(cli):
    mdesign.design(out="d", config={"columns": {"age": {"min": 18, "label": "Age at entry"}}})
    mdesign.enrol("d", PATIENTS)
    mdesign.test("d", OUTCOMES, "y")
    assert "Age at entry" in Path("d/test.html").read_text()


def test_a_revised_label_reaches_the_results(office):
    mdesign.amend(
        "s", reason="clearer", config={"columns": {**COLUMNS, "age": {"label": "Years", "min": 18}}}
    )
    assert "adjustment for Years" in mdesign.test("s", OUTCOMES[:6], "y", adjust="age").sentence
    assert stored_tables(Path("s"))[0].rows[1][0] == "Years, mean (SD)"


def test_whoever_enrols_after_the_last_look_is_told(repo, tmp_path):
    study = shutil.copytree(repo / "tests" / "fixtures" / "format4-monitored", tmp_path / "study")
    values = json.loads((study / "arrivals" / "0001.jsonl").read_text().splitlines()[0])["values"]
    mdesign.test(study, repo / "tests" / "fixtures" / "outcomes.csv", look=1)
    assert mdesign.enrol(study, {"id": "Wyoming", **values}).warning_kinds == ["enrolled-after-end"]


def test_a_corrected_date_is_told_as_a_date(cli):
    mdesign.design(out="d", config={"columns": {"seen": {"min": "2025-01-01"}}})
    mdesign.enrol("d", {"id": "A", "seen": "2025-03-04"})
    run = cli("amend d A --set seen=2024-04-03 --reason swapped")
    assert "from 2025-03-04 to 2024-04-03" in run.out and "is now 2024-04-03" in run.err


@pytest.mark.parametrize(
    ("change", "remedy"),
    [("seen=03/02/2025", "2025-03-31"), ("bmi=2,5", "1250.5"), ("bmi=2,500", "1250.5"), ("id=B", "spare id")],
)
def test_a_correction_that_is_refused_gets_a_remedy_that_amend_has(cli, change, remedy):
    mdesign.design(out="d", config={"columns": {"seen": {"min": "2025-01-01"}, "bmi": {"min": 1}}})
    mdesign.enrol("d", pd.DataFrame({"id": ["A", "B"], "seen": "2025-03-04", "bmi": 25}))
    run = cli(f"amend d A --set {change} --reason slip")
    assert run.status == 2 and remedy in " ".join(run.err.split())
    assert set(re.findall(r"--[a-z-]+", run.err)) <= {"--set"}


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
@pytest.mark.parametrize("change", ["close", "reopen", "retract", "size", "retire", "replace", "unblind"])
def test_killed_at_any_write_an_amendment_is_wholly_in_or_not_at_all(office, kits, change):
    mdesign.amend("s", "Y-001", "left", withdrawn=True)
    mdesign.amend("s", reason="pause", close=True)
    if change != "reopen":
        mdesign.amend("s", reason="resume", reopen=True)
    command, arguments = {
        "close": ("amend", {"close": True}),
        "reopen": ("amend", {"reopen": True}),
        "retract": ("amend", {"id": "Y-001", "retract": True}),
        "size": ("amend", {"config": {"size": 20}}),
        "retire": ("kits", {"retire": kits.kit[kits.site == "Leeds"].iloc[0]}),
        "replace": ("kits", {"replace": "Y-002"}),
        "unblind": ("unblind", {"kit": office["Y-002"]}),
    }[change]
    before = mdesign.verify("s")
    kill_at_each_write(command, reason="killed", **arguments)
    added = []
    for folder in Path().glob("killed*"):
        after = mdesign.verify(folder)
        assert after["wave_fingerprints"] == before["wave_fingerprints"]
        added.append(len(after["amendments"]) - len(before["amendments"]))
        if not added[-1]:
            getattr(mdesign, command)(folder, reason="again", **arguments)
    assert set(added) == {0, 1} and min(added.count(0), added.count(1)) > 3
