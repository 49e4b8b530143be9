"""Several arms and ratios, against brute force."""

import json
from fractions import Fraction
from itertools import combinations, permutations, product
from pathlib import Path

import cvxpy as cp
import numpy as np
import oracles
import pandas as pd
import pytest

import mdesign
from mdesign.model import arm_permutations
from mdesign.model.groups import Groups


def pair_moment(rows, probability, first, second):
    inside = [rows == arm for arm in (first, second)]
    c = inside[0] / inside[0].sum(axis=1, keepdims=True) - inside[1] / inside[1].sum(axis=1, keepdims=True)
    complete = probability @ np.square(c).sum(axis=1) / (rows.shape[1] - 1)
    return c.T @ (c * probability[:, None]) / complete


def worst_case(rows, tickets, gram):
    half = oracles.root(gram / np.linalg.eigvalsh(gram)[-1])
    moments = (
        pair_moment(rows, tickets / tickets.sum(), *pair) for pair in combinations(range(rows.max() + 1), 2)
    )
    return max(np.linalg.eigvalsh(half.T @ moment @ half)[-1] for moment in moments)


def even_partitions(n, k):
    rows = np.array(list(product(range(k), repeat=n)))
    counts = np.stack([(rows == arm).sum(axis=1) for arm in range(k)])
    rows = rows[np.ptp(counts, axis=0) <= 1]
    return np.array([row for row in rows if list(dict.fromkeys(row)) == list(range(k))])


def assert_exact_shares(design, ratio):
    rows, tickets = oracles.stored(design)
    for arm, share in enumerate(ratio):
        assert {Fraction(int(held), int(tickets.sum())) for held in tickets @ (rows == arm)} == {
            Fraction(share, sum(ratio))
        }


@pytest.mark.parametrize(("n", "k", "kernel"), [(9, 3, "linear"), (8, 4, "linear"), (8, 3, "gaussian")])
def test_brute_force_confirms_the_optimum_the_probabilities_and_the_size(n, k, kernel):
    units = oracles.frame(n, 2)
    design = mdesign.design(units, arms=k, kernel=kernel, max_prob=0.05, slack=0)
    gram = oracles.kernel_matrix(units, kernel)
    half, dealt = oracles.root(gram / np.linalg.eigvalsh(gram)[-1]), np.array(list(permutations(range(k))))
    moments = [
        half.T @ pair_moment(dealt[:, row], np.full(len(dealt), 1 / len(dealt)), 0, 1) @ half
        for row in even_partitions(n, k)
    ]
    v = cp.Variable(len(moments), nonneg=True)
    total = sum(v[t] * (moment + moment.T) / 2 for t, moment in enumerate(moments))
    least = cp.Problem(cp.Minimize(cp.lambda_max(total)), [cp.sum(v) == 1, v <= 0.05]).solve(cp.CLARABEL)
    rows, tickets = oracles.stored(design)
    assert design.proven_optimal
    assert design.worst_case_ratio == pytest.approx(least, rel=1e-3)
    assert design.worst_case_ratio == pytest.approx(worst_case(rows, tickets, gram))
    assert_exact_shares(design, [1] * k)

    y = np.random.default_rng(0).integers(0, 5, n)
    between = [
        sum(Fraction(int(y[row == arm].sum()) ** 2, int((row == arm).sum())) for arm in range(k))
        for row in rows
    ]
    p = np.array([tickets @ [other >= own for other in between] for own in between]) / tickets.sum()
    assert all(tickets @ (p <= level) <= level * tickets.sum() + 1 for level in set(p))
    for row in range(0, len(rows), len(rows) // 4):
        given = pd.DataFrame({"id": units.index, "arm": rows[row]})
        assert mdesign.test(design, units.assign(y=y), "y", assignment=given).p_value == p[row]


@pytest.mark.parametrize("groups", range(3, 25))
def test_deals_are_transitive_and_where_a_field_allows_twice_so(groups):
    *twice, once = arm_permutations.choices(groups)
    assert (np.sort(once, axis=0) == np.arange(groups)[:, None]).all()
    assert twice or groups in (15, 21, 22)
    for each in twice:
        counts = np.unique(each[:, :2], axis=0, return_counts=True)[1]
        assert (len(counts), np.ptp(counts)) == (groups * (groups - 1), 0)


def test_the_list_of_partitions_keeps_strata():
    stratum = np.array([0, 1, 0, 1, 0, 1, 0, 2])
    every = even_partitions(8, 3)
    even = [
        row
        for row in every
        if all(np.ptp(np.bincount(row[stratum == s], minlength=3)) <= 1 for s in range(3))
    ]
    assert sorted(Groups(stratum, (1, 1, 1)).listed.tolist()) == sorted(map(list, even))


CASES = {
    "leftovers": (20, {"arms": 3}, [1, 1, 1]),
    "strata": (25, {"arms": 4, "strata": "site"}, [1] * 4),
    "merged": (24, {"ratio": "2:1:1"}, [2, 1, 1]),
    "merged leftovers": (23, {"ratio": "3:2:1", "strata": "site"}, [3, 2, 1]),
    "small arm": (16, {"ratio": "3:1"}, [3, 1]),
    "twelve": (26, {"arms": 12}, [1] * 12),
    "auto": (21, {"arms": 3, "kernel": "auto"}, [1, 1, 1]),
    "constraints": (
        21,
        {
            "arms": 3,
            "constraints": {
                "together": [["u000", "u001"]],
                "apart": [["u002", "u003"]],
                "max_difference": {"x0": 0.5},
            },
        },
        [1, 1, 1],
    ),
    "two to one": (20, {"treated": "2:1", "method": "rerandomization", "acceptance": 0.1}, [1, 2]),
    "triples": (21, {"treated": "2:1", "method": "pairs"}, [1, 2]),
    **{
        name: (18, {"arms": 3, "method": name, "draws": 300}, [1, 1, 1])
        for name in ("top-t", "complete", "rerandomization", "pairs")
    },
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_every_restriction_holds_and_every_share_is_exact(case, tmp_path):
    n, options, ratio = CASES[case]
    units = oracles.frame(n, 2).assign(site=np.arange(n) % 3)
    design = mdesign.design(units, tmp_path, covariates="x0,x1", effort=0.05, **options)
    rows, tickets = oracles.stored(mdesign.load(tmp_path))
    assert_exact_shares(design, ratio)
    for members in [
        np.arange(n),
        *(np.flatnonzero(units.site == s) for s in range(3) if "strata" in options),
    ]:
        for arm, share in enumerate(ratio):
            assert (
                np.abs((rows[:, members] == arm).sum(axis=1) - len(members) * share / sum(ratio)).max() < 1.01
            )
    if "constraints" in options:
        assert ((rows[:, 0] == rows[:, 1]) & (rows[:, 2] != rows[:, 3])).all()
        assert np.ptp([(rows == arm) @ units.x0 / 7 for arm in range(3)], axis=0).max() <= 0.5 + 1e-8
    if "kernel" not in options:
        assert design.worst_case_ratio == pytest.approx(
            worst_case(rows, tickets, oracles.kernel_matrix(units[["x0", "x1"]])), rel=1e-6
        )
    assert design.format_version == 2
    assert case == "complete" or design.average_ratio < 0.9
    mdesign.assign(design, "seed")
    assert mdesign.verify(tmp_path)["ok"]


@pytest.mark.slow
def test_beyond_a_thousand_units(tmp_path):
    units = oracles.frame(1_004, 2)
    design = mdesign.design(units, tmp_path, arms=3, max_prob=0.05, effort=0.01)
    assert design.worst_case_ratio == pytest.approx(
        worst_case(*oracles.stored(design), oracles.kernel_matrix(units)), rel=1e-5
    )
    assert design.worst_case_ratio < 0.01


def test_two_plain_arms_stay_in_format_one_and_named_ones_keep_the_design():
    plain, counted, named = (
        mdesign.design(oracles.frame(10), **each)
        for each in ({}, {"arms": 2, "ratio": "3:3"}, {"arms": "sham,real"})
    )
    assert (counted.format_version, counted.config, named.fingerprint) == (1, plain.config, plain.fingerprint)
    assert set(mdesign.assign(named).arms.values()) == {"sham", "real"}


def test_a_given_matrix_of_arms(cli):
    rows = np.array([np.random.default_rng(k).permutation(10) % 3 for k in range(30)])
    np.savetxt("space.csv", rows, "%d", ",")
    assert (
        cli("design units.csv --out s --arms 3 --method given --allocations space.csv --json").json["support"]
        == 30
    )
    assert "--arms" in cli("design units.csv --out t --method given --allocations space.csv").err


@pytest.mark.slow
def test_a_trial_of_three_arms_at_the_shell(cli):
    assert "3 and 4 to <b>low" in " ".join(
        cli("design units.csv --out s --arms control,<b>low,=high").out.split()
    )
    drawn = cli("assign s --seed 1 --json").json
    assert list(drawn["sizes"]) == ["control", "<b>low", "=high"]
    assert "'=high" in Path("s/assignment.csv").read_text()
    assert "<b>" not in Path("s/report.html").read_text() + Path("s/methods.md").read_text()
    assert "=high vs control" in cli("test s outcomes.csv --outcome y --assignment s/assignment.csv").out
    assert cli("export s distribution --out -").out == Path("s/distribution.csv").read_text()
    assert {line[-1] for line in cli("export s redcap --out -").out.split()[1:]} == set("012")
    assert cli("verify s").status == 0
    assert [each["versus"] for each in json.loads(Path("s/test.json").read_text())["comparisons"]] == [
        "control"
    ] * 2
    rows = cli("compare units.csv --out c --arms 3 --simulations 200 --no-curve --json").json["designs"]
    assert [row["method"] for row in rows if row["status"] != "ok"] == ["psod", "gsw"]


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        ("--arms 13", "2 to 12"),
        ("--arms a,A", "twice"),
        ("--arms 3 --ratio 2:1", "one for each arm"),
        ("--ratio 2:0", "above 0"),
        ("--ratio 20:7", "smaller numbers"),
        ("--arms 11", "too few"),
        ("--arms 3 --treated 4", "by --ratio"),
        ("--arms 3 --method gsw", "two arms"),
        ("--arms 3 --engine scip", "--engine auto"),
    ],
)
def test_bad_input_gets_a_cause_and_a_remedy(cli, flags, phrase):
    run = cli(f"design units.csv --out s {flags}")
    assert (run.status, phrase in run.err) == (2, True), run.err
