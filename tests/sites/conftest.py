"""A declared study with ten sites, and real servers for it on this computer's loopback address."""

import random
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import httpx
import pandas as pd
import pytest

import mdesign

SITES = ["York", "Leeds", *(f"Site {number}" for number in range(8))]
COLUMNS = {"age": {"min": 18, "max": 90}, "sex": {"levels": ["female", "<b>male"]}, "site": {"levels": SITES}}


@pytest.fixture
def sites():
    return SITES


@pytest.fixture
def study(tmp_path):
    config = {"id": "id", "columns": COLUMNS, "strata": ["site"], "arms": ["placebo", "verum"]}
    return mdesign.design(out=tmp_path / "hidden-folder", config=config).folder


@pytest.fixture
def tokens(study):
    return {site: mdesign.access(study, "add", f"nurse at {site}", site=site)["token"] for site in SITES[:2]}


@pytest.fixture
def kit_list():
    def made(each, sites=SITES[:2], first=1000):
        rows = [(arm, site) for site in sites for arm in ("placebo", "verum") * each]
        random.Random(first).shuffle(rows)
        return pd.DataFrame(
            [(f"K{first + k}", *row) for k, row in enumerate(rows)], columns=["kit", "arm", "site"]
        )

    return made


@pytest.fixture
def dated_study(tmp_path):
    onset = {"min": "2024-01-01", "max": "2025-12-31", "label": "First <symptom>"}
    config = {"title": "ASPEN & <b>", "columns": {"onset": onset, "site": COLUMNS["site"]}}
    return mdesign.design(out=tmp_path / "dated", config=config).folder


@dataclass
class Server:
    process: subprocess.Popen
    url: str
    log: Path
    client: httpx.Client

    def enrol(self, token, **values):
        headers = {"Authorization": f"Bearer {token}"}
        return self.client.post("/api/enrolments", json={"values": values}, headers=headers)


@pytest.fixture
def serve(study, tmp_path):
    started = []

    def start(*options, verify=False, folder=study, port=0):
        command = [sys.executable, "-m", "mdesign", "serve", *map(str, (folder, "--port", port, *options))]
        with (log := tmp_path / "server.log").open("a") as errors:
            process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True)
        url = process.stdout.readline().split()[-1]
        started.append(
            Server(process, url, log, httpx.Client(base_url=url, timeout=60, verify=verify, trust_env=False))
        )
        return started[-1]

    yield start
    for each in started:
        each.client.close()
        each.process.kill()
        each.process.communicate()
