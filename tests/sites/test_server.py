"""The server as real processes on loopback: what it answers, what it keeps back, and what survives a kill."""

import json
import random
import re
import shutil
import ssl
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pandas as pd
import pytest

import mdesign

ANN = {"id": "Y-001", "age": 63, "sex": "female"}


def test_the_json_route_answers_as_promised_and_keeps_the_rest_back(study, tokens, serve, kit_list):
    server, replies = serve(), []
    york, leeds = tokens["York"], tokens["Leeds"]

    def status(token, **values):
        replies.append(server.enrol(token, **values))
        return replies[-1].status_code

    assert (status(york, **ANN), status(york, **ANN, site="york")) == (201, 200)
    assert replies[0].json()["arm"] == replies[1].json()["arm"] == mdesign.assign(study).arms["Y-001"]
    assert status(york, **ANN | {"age": 64}) == status(york, **ANN | {"id": "y1"}) == 409
    of_york = len(replies)
    assert status("mdesign_0", **ANN) == 401
    assert status(leeds, **ANN) == status(leeds, **ANN | {"id": "L1", "site": "York"}) == 403
    assert status(leeds, **ANN | {"id": "Y001"}) == 409
    for wrong in (
        {"age": 17},
        {"age": "1,000"},
        {"age": True},
        {"age": [1]},
        {"sex": None},
        {"agee": 3},
        {"id": "a\x1b"},
    ):
        assert status(leeds, **ANN | {"id": "L1"} | wrong) == 422
        assert list(replies[-1].json()["fields"]) == list(wrong)
    headers = {"Authorization": f"Bearer {leeds}"}
    for body in ("", "[", "[" * 20_000, '{"values": {"id": "L1", "age": NaN, "age": 50, "sex": "female"}}'):
        replies.append(server.client.post("/api/enrolments", content=body, headers=headers))
        assert replies[-1].status_code == 422
    assert (
        server.client.post("/api/enrolments", content=iter([b" " * 70_000]), headers=headers).status_code
        == 413
    )
    replies += [server.client.get(f"/api/enrolments/{unit}", headers=headers) for unit in ("Y-001", "nobody")]
    assert (replies[-1].status_code, replies[-1].text) == (404, replies[-2].text)
    assert server.client.get(f"/{york}").status_code == server.client.get("/docs").status_code == 404

    mdesign.kits(study, kit_list(1))
    assert (status(leeds, **ANN | {"id": "L1"}), status(leeds, **ANN | {"id": "L2"})) == (201, 409)
    assert "kit" in replies[-2].json()
    mdesign.access(study, "revoke", "nurse at Leeds")
    assert status(leeds, **ANN | {"id": "L1"}) == 401
    assert list(pd.read_csv(study / "enrolments.csv").account) == [
        "nurse at York (serve)",
        "nurse at Leeds (serve)",
    ]
    seeds = [
        json.loads(line)["seed"] for line in (study / "arrivals/0001-draws.jsonl").read_text().splitlines()
    ]
    (study / "assignment.csv").write_text("id,arm\nY-001,verum\nlost,placebo\n")
    assert status(york, **ANN) == 503

    said = "".join(each.text for each in replies[of_york:]) + server.log.read_text()
    for secret in (*seeds, york, leeds, "hidden-folder", "Y-001", "placebo", "verum", "Traceback"):
        assert secret not in said


def test_a_site_is_told_what_the_office_has_changed(study, tokens, serve):
    server, york = serve(), tokens["York"]
    assert server.enrol(york, **ANN | {"age": "18,0625"}).status_code == 201
    mdesign.amend(study, "Y-001", "typo", {"id": "Y-100"})
    assert "corrected their id to Y-100" in server.enrol(york, **ANN).json()["error"]
    mdesign.amend(study, "Y-100", "moved house", {"site": "Leeds"})
    assert "moved them" in server.enrol(york, **ANN).json()["error"]
    assert server.enrol(tokens["Leeds"], **ANN | {"id": "Y-100", "age": 18.0625}).status_code == 200


def test_failed_sign_ins_are_limited_but_not_for_a_token_already_in_use(tokens, serve):
    server = serve()
    assert server.enrol(tokens["York"], **ANN).status_code == 201
    assert [server.enrol("guess", **ANN).status_code for _ in range(12)] == [401] * 10 + [429] * 2
    assert [server.enrol(tokens[site], **ANN).status_code for site in ("York", "Leeds")] == [200, 429]


def test_a_form_that_our_page_did_not_give_does_nothing(study, tokens, serve):
    client = serve().client

    def checked(**data):
        return {
            "mdesign-check": re.search(
                r'name="mdesign-check"[^>]*value="([^"]*)"', client.get("/patient").text
            )[1],
            **data,
        }

    assert client.post("/sign-in", data={"token": tokens["York"]}).status_code == 403
    assert client.post("/enrol", data=checked(**ANN)).status_code == 401
    before_signing_in = checked(**ANN)
    signed_in = client.post("/sign-in", data=checked(token=tokens["York"]))
    assert {"httponly", "samesite=lax"} <= set(signed_in.headers["set-cookie"].lower().split("; "))
    assert [client.post("/enrol", data=each).status_code for each in (ANN, before_signing_in)] == [403, 403]
    assert client.post("/api/enrolments", json={"values": ANN}).status_code == 401
    assert not (study / "enrolments.csv").exists()
    form = checked(**ANN)
    assert [client.post("/enrol", data=form).status_code for _ in range(2)] == [303, 303]
    mdesign.access(study, "revoke", "nurse at York")
    assert "Y-001" not in client.get("/patient?id=Y-001").text
    assert list(mdesign.assign(study).arms) == ["Y-001"]


def test_it_listens_elsewhere_only_with_encryption(cli, study):
    for options, said in (
        ("--host 0.0.0.0", "unencrypted"),
        ("--certificate units.csv", "PEM"),
        ("--key k", "--certificate"),
    ):
        run = cli(f"serve {options}", study)
        assert (run.status, said in run.err) == (2, True)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_it_encrypts_with_a_certificate(tokens, serve, tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    server = serve(
        "--certificate", certificate, "--key", key, verify=ssl.create_default_context(cafile=certificate)
    )
    assert server.url.startswith("https") and server.enrol(tokens["York"], **ANN).status_code == 201
    assert "secure" in server.client.get("/").headers["set-cookie"].lower()


@pytest.mark.slow
@pytest.mark.parametrize("kills", [2, pytest.param(12, marks=pytest.mark.slow)])
def test_ten_sites_and_the_command_line_enrol_through_kills_with_nobody_lost_or_drawn_twice(
    study, sites, serve, kit_list, kills
):
    tokens = {site: mdesign.access(study, "add", site, site=site)["token"] for site in sites}
    mdesign.kits(study, kit_list(300, sites))
    servers, told, cut_off, is_over = [serve()], {}, [], []
    delays = random.Random(0)

    def recruit(site):
        number = 0
        while not is_over or not number:
            unit = f"{site}/{chr(65 + number // 26)}{chr(65 + number % 26)}"
            try:
                reply = servers[-1].enrol(tokens[site], id=unit, age=30 + number % 50, sex="female")
            except httpx.TransportError as error:
                cut_off.append(error)
                time.sleep(0.05)
                continue
            assert reply.status_code in (200, 201), reply.text
            told[unit], number = reply.json()["kit"], number + 1

    def office():
        for number in range(kills):
            values = [f"--set=id=office{number}", "--set=age=40", "--set=sex=female", "--set=site=York"]
            printed = subprocess.check_output(
                [sys.executable, "-m", "mdesign", "enrol", study, "--json", *values]
            )
            told.update(json.loads(printed)["kits"])

    with ThreadPoolExecutor(11) as pool:
        jobs = [*(pool.submit(recruit, site) for site in sites), pool.submit(office)]
        try:
            for _ in range(kills):
                count = len(told)
                while len(told) < count + 3 and not any(job.done() for job in jobs[:-1]):
                    time.sleep(0.01)
                time.sleep(delays.random() / 20)
                servers[-1].process.kill()
                servers.append(serve())
        finally:
            is_over.append(True)
        for job in jobs:
            job.result()
    assert any(not isinstance(each, httpx.ConnectError) for each in cut_off), "no kill fell in mid-request"
    lines = [
        line for path in sorted(study.glob("arrivals/????.jsonl")) for line in path.read_text().splitlines()
    ]
    stored = [(each["id"], each["kit"]) for each in map(json.loads, lines)]
    assert len(dict(stored)) == len(stored) and told.items() <= dict(stored).items()
    assert len(stored) - len(told) <= len(sites)  # each site may have had one reply cut off at the end
    assert mdesign.verify(study)["ok"]
