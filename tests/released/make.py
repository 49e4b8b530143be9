"""Stores the studies of RELEASE/requests.yaml with simulated outcomes, and pins what each request gives.

    python tests/released/make.py 1.3.0

Run it ONLY with the release that it pins, as from a checkout of that release on PYTHONPATH. It only adds: a
study that is stored and a request that is pinned are never made again.
"""

import contextlib
import json
import shlex
import sys
import tarfile
import tempfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pinned
import yaml

import mdesign

GRADES = np.array(["poor", "fair", "good", "great"])
WEEKS = (4, 8, 12)


def simulated_baseline(rng, units, people=None, sites=3, extra_columns=0):
    """Return a row for each person. `people` is the least and the most in a unit, if units are clusters."""
    unit = np.repeat(np.arange(units), rng.integers(*people, units, endpoint=True) if people else 1)
    rows = len(unit)
    table = pd.DataFrame(
        {
            "id": [f"u{each:05}" for each in unit],
            "site": [f"site{each % sites + 1}" for each in unit],
            "age": rng.integers(20, 80, rows),
            "sex": rng.choice(["female", "male"], rows),
            "before": (rng.normal(size=rows) + 0.5 * rng.normal(size=units)[unit]).round(2),
        }
    )
    for number in range(1, extra_columns + 1):
        table[f"x{number}"] = rng.normal(size=rows).round(1)
    return table


def simulated_outcomes(rng, baseline, dose):
    """Return the baseline with an outcome of every type. `dose` is the number of each row's arm."""
    rows = len(baseline)
    unit = pd.factorize(baseline.id)[0]
    before = baseline.before.to_numpy()
    prognosis = 0.7 * before + 0.6 * np.sin(baseline.age.to_numpy() / 9) + 0.4 * (baseline.sex == "male")
    prognosis = prognosis.to_numpy() + 0.3 * rng.normal(size=rows)[unit]

    def by_chance(log_odds):
        return 1 * (rng.logistic(size=rows) < log_odds)

    y = 10 + prognosis + dose * (0.5 + 0.2 * before) + 0.7 * rng.normal(size=rows)
    cured = by_chance(prognosis + 0.6 * dose - 0.5)
    years = rng.uniform(0.5, 2, rows).round(2)
    to_event = 12 * rng.exponential(size=rows) / np.exp(0.7 * prognosis - 0.4 * dose)
    to_rival = 40 * rng.exponential(size=rows)
    to_leaving = rng.uniform(6, 30, rows)
    ends = np.array([to_event, to_rival, to_leaving])
    is_lost = by_chance(0.5 * dose - 0.3 * prognosis - 2) == 1
    grade = GRADES[np.digitize(prognosis + 0.5 * dose + rng.normal(size=rows), [-0.6, 0.4, 1.4])]
    table = baseline.assign(
        y=y,
        y_gaps=np.where(is_lost, np.nan, y),
        skewed=np.exp(0.5 * prognosis + 0.6 * rng.standard_t(4, rows)) + 0.4 * dose,
        cured=cured,
        cured_gaps=np.where(is_lost, np.nan, cured),
        rare=by_chance(0.5 * prognosis - 3),
        only_treated=by_chance(-1.5) * (dose > 0),
        never=0,
        falls=rng.poisson(years * np.exp(0.5 * prognosis - 0.3 * dose + 0.4) * rng.gamma(2, 0.5, rows)),
        # The treatment helps only those with many, so the arms' totals have another ratio than the model.
        attacks=rng.poisson(np.exp(1 + before * (1 - 0.7 * dose)) * rng.gamma(4, 0.25, rows)),
        years=years,
        grade=grade,
        grade_gaps=np.where(is_lost, "", grade),
        months=np.ceil(10 * ends.min(axis=0)) / 10,
        died=1 * (ends.argmin(axis=0) == 0),
        alive=1 * (ends.argmin(axis=0) != 0),
        status=np.array(["death", "transplant", "censored"])[ends.argmin(axis=0)],
        took=by_chance(np.where(dose > 0, 1.5 + 0.5 * prognosis, -2.5)),
        before_gaps=np.where(rng.random(rows) < 0.1, np.nan, before),
        unit_weight=rng.integers(5, 40, rows)[unit],
        own_weight=rng.uniform(0.5, 3, rows),
    )
    # The first few rows have an event, for the thresholds that count events.
    order = rng.permutation(rows)
    for events in (3, 5, 6):
        table[f"events{events}"] = 1 * (order < events)
    return table.round(2)


def simulated_visits(rng, outcomes):
    """Return a row for each unit and visit. Some leave for good, and more of them after a low value."""
    table = outcomes.drop_duplicates("id")[["id", "site", "age", "sex", "before", "y"]]
    visits = []
    for week in WEEKS:
        visits.append(table.assign(week=week))
        stays = rng.logistic(size=len(table)) < 2.5 + 0.4 * (table.y - 10)
        table = table.assign(y=(2 + 0.8 * table.y + 0.6 * rng.normal(size=len(table))).round(2))[stays]
    return pd.concat(visits).sort_values(["id", "week"])


def arms_drawn_elsewhere(rng, baseline, treated_shares):
    """Return each row's arm, where each site treats its own share of its units."""
    units = baseline.drop_duplicates("id")
    treated = []
    for (_, ids), share in zip(units.groupby("site").id, treated_shares, strict=True):
        treated += list(rng.permutation(ids)[: round(share * len(ids))])
    return np.where(baseline.id.isin(treated), "treatment", "control")


def randomize(rng, trial, baseline):
    """Design and draw the study in the working folder, and return each row's arm as a number."""
    options = dict(trial["design"])
    study = "study"
    if "plan" in trial:
        options["plan"] = "plan.yaml"
        Path("plan.yaml").write_text(yaml.safe_dump(trial["plan"], sort_keys=False))
    if "pilot" in trial:
        earlier = simulated_baseline(rng, trial["pilot"])
        pilot = earlier.assign(y=simulated_outcomes(rng, earlier, np.zeros(len(earlier))).y)
        options |= {"pilot": pilot.assign(id="earlier-" + pilot.id), "pilot_outcome": "y"}

    if "columns" in options:
        design = mdesign.design(None, study, config=options)
        arms = mdesign.enrol(study, baseline).arms
    elif "treated_shares" in trial:
        drawn = baseline.assign(arm=arms_drawn_elsewhere(rng, baseline, trial["treated_shares"]))
        design = mdesign.design(drawn, study, drawn="arm", method="complete", **options)
        arms = dict(zip(drawn.id, drawn.arm, strict=True))
    else:
        first, *later = np.array_split(np.arange(len(baseline)), trial.get("waves", 1))
        design = mdesign.design(baseline.iloc[first], study, jobs=1, **options)
        arms = mdesign.assign(study, "pinned").arms
        for number, wave in enumerate(later, 2):
            arms |= mdesign.enrol(study, baseline.iloc[wave], f"pinned wave {number}", jobs=1).arms
    return baseline.id.map(arms).map(list(design.arms).index).to_numpy()


def trimmed(member):
    """Leave out the pages and plots, which are large and which `test` does not read."""
    if member.name.endswith((".html", "/plots")):
        return None
    member.uid = member.gid = member.mtime = 0
    member.uname = member.gname = ""
    return member


def store(name, trial, path):
    """Write one archive, with the study's folder and its simulated tables."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    # A study records its plan's path, so that is kept relative.
    with tempfile.TemporaryDirectory() as temporary, contextlib.chdir(temporary):
        folder = Path(temporary)
        baseline = simulated_baseline(rng, **trial["baseline"])
        outcomes = simulated_outcomes(rng, baseline, randomize(rng, trial, baseline))
        tables = {"outcomes": outcomes[trial.get("keep", outcomes.columns)]}
        if trial.get("visits"):
            tables["visits"] = simulated_visits(rng, outcomes)
        if "spending" in trial.get("plan", {}):
            tables["early"] = outcomes.head(len(outcomes) // 2)
        for table_name, table in tables.items():
            table.to_csv(folder / f"{table_name}.csv", index=False)
        path.parent.mkdir(exist_ok=True)
        with tarfile.open(path, "w:xz") as archive:
            for each in sorted(folder.iterdir()):
                archive.add(each, each.name, filter=trimmed)


def parsed_call(text):
    """Return the arguments in a text such as 'y statistic=rank alpha=0.1'. A bare word is the outcome."""
    arguments = {}
    for word in shlex.split(text):
        key, equals, value = word.partition("=")
        arguments |= {key: yaml.safe_load(value)} if equals else {"outcome": word}
    return arguments


def request_of(study, line):
    return {"name": f"{study} {line}", "study": study, "calls": list(map(parsed_call, line.split(" then ")))}


def main(release):
    if mdesign.__version__ != release:
        sys.exit(f"This is mdesign {mdesign.__version__}. Only {release} may make the pins of {release}.")
    folder = pinned.HERE / release
    already_pinned = pinned.read_pins()
    for name, trial in yaml.safe_load((folder / "requests.yaml").read_text(encoding="utf-8")).items():
        is_made_here = "design" in trial
        if is_made_here and not (archive := folder / "studies" / f"{name}.tar.xz").exists():
            store(name, trial, archive)
        for line in trial["requests"]:
            request = request_of(f"{release}/{name}" if is_made_here else name, line)
            if request["name"] in already_pinned:
                continue
            with tempfile.TemporaryDirectory() as temporary:
                pin = request | {"figures": pinned.figures(pinned.run(request, Path(temporary)))}
            with (folder / "pins.jsonl").open("a", encoding="utf-8", newline="\n") as pins:
                print(json.dumps(pin, separators=(",", ":"), allow_nan=False), file=pins)


if __name__ == "__main__":
    main(sys.argv[1])
