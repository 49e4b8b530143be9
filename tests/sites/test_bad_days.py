"""Muddled ids, ended sessions and a busy folder, with the server inside the test's own process."""

import re
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from fastapi.testclient import TestClient

import mdesign
from mdesign.server import guards, sessions
from mdesign.server.running import application
from mdesign.study.folder import locked

pytestmark = pytest.mark.slow


@pytest.fixture
def client(study):
    with TestClient(application(study, False)) as client:
        yield client


def enrol(client, token, unit, **values):
    values = {"id": unit, **(values or {"age": 63, "sex": "female"})}
    return client.post(
        "/api/enrolments", json={"values": values}, headers={"Authorization": f"Bearer {token}"}
    )


def look_up(client, token, unit):
    return client.get(f"/api/enrolments/{unit}", headers={"Authorization": f"Bearer {token}"}).json()


def hidden_fields(client):
    page = client.get("/").text
    return dict(re.findall(r'name="(mdesign-\w+)"[^>]*value="([^"]*)"', page))


def send(client, address, **typed):
    return client.post(address, data=hidden_fields(client) | typed)


def test_an_id_that_was_corrected_away_is_refused_with_a_remedy_that_works(study, tokens, client):
    york, real = tokens["York"], {"age": 40, "sex": "female"}
    enrol(client, york, "Y-003")
    mdesign.amend(study, "Y-003", "typo", {"id": "Y-013"})
    send(client, "/sign-in", token=york)
    for reply in (enrol(client, york, "Y-003", **real), send(client, "/review", id="Y-003", **real)):
        assert reply.status_code == 409
        assert re.search("Nobody was enrolled.*to Y-013.*such as Y-003b", reply.text)
    assert "Y-013" not in enrol(client, tokens["Leeds"], "Y-003").text
    assert "to Y-013" in look_up(client, york, "y-003")["error"]

    spare = enrol(client, york, "Y-003b", **real).json()
    mdesign.amend(study, "Y-003b", "the id was taken", {"id": "Y-003"})
    assert mdesign.verify(study)["ok"]
    for found in (look_up(client, york, "Y-003"), enrol(client, york, "Y-003", **real).json()):
        assert (found["fingerprint"], found["warning_kinds"]) == (spare["fingerprint"], ["id-reused"])
        assert "to Y-013" in found["warnings"][0]
    page = client.get("/patient?id=Y-003").text
    assert "More than one patient" in page and "Y-003 is enrolled" in page
    assert enrol(client, york, "Y-003").status_code == 409
    assert look_up(client, york, "Y-013")["warnings"] == []


def test_an_id_held_only_between_two_corrections_counts_as_used(study, tokens, client):
    enrol(client, tokens["Leeds"], "L-1")
    mdesign.amend(study, "L-1", "typo", {"id": "Y-5"})
    mdesign.amend(study, "Y-5", "typo", {"id": "L-9"})
    reply = enrol(client, tokens["York"], "Y-5")
    assert reply.json()["warning_kinds"] == ["id-reused"] and "L-9" not in reply.text
    assert "to L-9" in look_up(client, tokens["Leeds"], "Y-5")["error"]


def test_an_id_like_another_sites_warns_and_a_look_up_forgives_spelling(study, tokens, client):
    york, leeds = tokens["York"], tokens["Leeds"]
    enrol(client, york, "Y-001")
    send(client, "/sign-in", token=leeds)
    read_back = send(client, "/review", id="Y-1", age=63, sex="female")
    replies = [read_back, enrol(client, leeds, "Y-1"), enrol(client, leeds, "Y-1")]
    for reply in (*replies, client.get("/patient?id=Y-1")):
        assert "like that of an earlier patient" in reply.text
        assert not re.search("Y-001|York|just enrolled", reply.text)
    found = look_up(client, york, "y-001")
    assert (found["id"], found["warnings"]) == ("Y-001", [])
    assert look_up(client, york, "Y-1")["warning_kinds"] == ["id-respelt"]
    mdesign.enrol(study, {"id": "Y-01", "age": 50, "sex": "female", "site": "York"})
    assert "Give the id exactly" in look_up(client, york, "y-001")["error"]
    assert look_up(client, york, "Y-01")["values"]["age"] == 50


def test_dates_go_in_and_out_as_iso_text(dated_study):
    token = mdesign.access(dated_study, "add", "system", site="York")["token"]
    client = TestClient(application(dated_study, False))
    for wrong in (
        19800,
        "19800",
        20240403,
        "03/04/2024",
        "2024-02-30",
        "2026-01-01",
        "2024-04-03T10:00",
        [1],
    ):
        assert list(enrol(client, token, "Y1", onset=wrong).json()["fields"]) == ["onset"]
    assert [enrol(client, token, "Y1", onset="2024-04-03").status_code for _ in range(2)] == [201, 200]
    assert enrol(client, token, "Y1", onset="2024-04-04").status_code == 409
    assert look_up(client, token, "Y1")["values"] == {"onset": "2024-04-03", "site": "York"}


def test_a_session_ends_at_sign_out_and_eight_hours_after_sign_in(tokens, client, monkeypatch):
    clock = SimpleNamespace(time=lambda: 3600 * hours)
    monkeypatch.setattr(sessions, "time", clock)
    hours = 0
    send(client, "/sign-in", token=tokens["York"])
    old = dict(client.cookies)
    send(client, "/sign-out")
    assert 'name="token"' in TestClient(client.app, cookies=old).get("/").text
    send(client, "/sign-in", token=tokens["York"])
    for hours in (4, 7.99, 8):
        assert ('name="token"' in client.get("/").text) == (hours == 8)


def test_a_form_left_open_across_a_sign_in_is_kept_only_for_its_owner(study, tokens, client):
    send(client, "/sign-in", token=tokens["York"])
    form = hidden_fields(client) | {"id": "Y-1", "age": "63.25", "sex": "female"}
    for site in ("York", "Leeds"):
        send(client, "/sign-out")
        send(client, "/sign-in", token=tokens[site])
        reply = client.post("/enrol", data=form)
        assert (reply.status_code, "63.25" in reply.text) == (403, site == "York")
    assert not (study / "enrolments.csv").exists()


def test_every_refusal_of_a_browser_is_a_page(client):
    replies = [client.get("/a/b"), client.put("/"), client.post("/review", content=b" " * 70_000)]
    assert [each.status_code for each in replies] == [404, 405, 413]
    assert all('name="viewport"' in each.text and "first page" in each.text for each in replies)
    assert 'href="../style.css"' in replies[0].text
    assert client.get("/api/nothing").json()["fields"] == {}


def test_requests_that_wait_too_long_are_refused_and_never_enrol(study, tokens, client, monkeypatch):
    monkeypatch.setattr(guards, "WAIT_SECONDS", 0.5)
    send(client, "/sign-in", token=tokens["York"])
    form = hidden_fields(client) | {"id": "Y-page", "age": 63, "sex": "female"}
    with ThreadPoolExecutor(61) as pool, locked(study):  # more requests than the server has threads
        jobs = [pool.submit(enrol, client, tokens["York"], f"Y-{number}") for number in range(60)]
        jobs.append(pool.submit(client.post, "/enrol", data=form))
        replies = [job.result(timeout=25) for job in jobs]
    assert all(each.status_code == 503 and "busy" in each.text for each in replies)
    monkeypatch.undo()
    assert enrol(client, tokens["York"], "Y-after").status_code == 201
    assert list(mdesign.assign(study).arms) == ["Y-after"]


def test_the_page_follows_a_closure_and_a_cap(study, tokens, client):
    york = tokens["York"]
    mdesign.amend(study, reason="the plan", config={"size": 2})
    enrol(client, york, "Y-001")
    send(client, "/sign-in", token=york)
    fields = hidden_fields(client)
    mdesign.amend(study, reason="a secret signal", close=True)
    for reply in (enrol(client, york, "Y-002"), client.get("/")):
        assert reply.status_code == 403 and "is closed" in reply.text and "secret" not in reply.text
    assert enrol(client, york, "Y-001").status_code == 200
    form = client.post("/review", data=fields | {"id": "Y-002", "age": 50, "sex": "female"})
    mdesign.amend(study, reason="cleared", reopen=True)
    assert (
        "is closed" in form.text
        and "is closed" not in (page := client.get(form.url).text)
        and "Y-002" in page
    )
    assert enrol(client, york, "Y-002").status_code == 201
    for reply in (enrol(client, york, "Y-003"), client.get("/")):
        assert reply.status_code == 403 and "all the patients that it needs" in reply.text


def test_a_blind_trial_shows_no_arm_before_its_kits_and_then_follows_a_replacement(tmp_path, kit_list):
    config = {"columns": {"age": {"min": 18}, "site": {"levels": ["York", "Leeds"]}}, "blinded": True}
    study = mdesign.design(out=tmp_path / "blind", config=config, arms=["placebo", "verum"]).folder
    token = mdesign.access(study, "add", "nurse", site="York")["token"]
    with TestClient(application(study, False)) as client:
        refusal = enrol(client, token, "Y-001", age=63)
        assert refusal.status_code == 409 and "short of kits" in refusal.text
        mdesign.kits(study, kit_list(3))
        old = enrol(client, token, "Y-001", age=63).json()["kit"]
        new = mdesign.kits(study, replace="Y-001", reason="dropped")["kit"]
        found = look_up(client, token, "Y-001")
    assert found["kit"] == new and f"replaced kit {old}" in found["warnings"][0] and "arm" not in found
