from fractions import Fraction

import numpy as np
import oracles
import pandas as pd
import pytest

import mdesign

SITE = np.array([0, 0, 0, 1, 1, 1, 1, 1, 2, 2, 3])


def gap(x, column):
    return abs(column[x == 1].mean() - column[x == 0].mean())


def even_strata(x, share):
    return (abs(np.bincount(SITE, x) - np.bincount(SITE) * share) < 0.999).all()


TRIALS = {
    "even": (10, {}, lambda x, z: True),
    "odd": (9, {}, lambda x, z: True),
    "strata": (11, {"strata": "site"}, lambda x, z: even_strata(x, 0.5)),
    "unequal": (10, {"treated": 3}, lambda x, z: True),
    "unequal strata": (11, {"treated": 4, "strata": "site"}, lambda x, z: even_strata(x, 4 / 11)),
    "links": (
        11,
        {"constraints": {"together": [["u000", "u001"]], "apart": [["u002", "u003"]]}},
        lambda x, z: x[0] == x[1] and x[2] != x[3],
    ),
    "limit": (11, {"constraints": {"max_difference": {"x0": 0.2}}}, lambda x, z: gap(x, z) <= 0.2),
    "unequal limit": (
        11,
        {"treated": 4, "constraints": {"max_difference": {"x0": 0.6}, "together": [["u000", "u001"]]}},
        lambda x, z: gap(x, z) <= 0.6 and x[0] == x[1],
    ),
}


@pytest.mark.parametrize("kernel", ["linear", "gaussian"])
@pytest.mark.parametrize("trial", TRIALS)
def test_brute_force_confirms_the_optimum_the_probabilities_and_the_size(trial, kernel):
    n, config, keep = TRIALS[trial]
    units, treated = oracles.frame(n, seed=n), config.get("treated")
    design = mdesign.design(
        units.assign(site=SITE[:n]), covariates=list(units), kernel=kernel, max_prob=0.05, slack=0, **config
    )
    allowed = oracles.assignments(n, treated and {treated}, lambda x: keep(x, units.x0.to_numpy()))
    best = oracles.optimum(allowed, oracles.kernel_matrix(units, kernel), 0.05, treated and treated / n)
    assert design.proven_optimal
    assert design.worst_case_ratio == pytest.approx(best, rel=2e-4)
    assert 0.999 * best <= design.lower_bound <= best * (1 + 1e-6)

    rows, tickets = oracles.stored(design)
    held, total = dict(zip(map(tuple, rows), tickets, strict=True)), int(tickets.sum())
    assert set(held) <= set(map(tuple, allowed))
    if treated:
        assert tickets @ rows / total == pytest.approx(treated / n, abs=1e-6)
    else:
        assert all(held[tuple(1 - row)] == held[tuple(row)] for row in rows)
        assert (2 * (tickets @ rows) == total).all()
    assert Fraction(int(tickets.max()) * (1 if treated else 2), total) <= Fraction(1, 20)

    extremity = np.abs(oracles.contrasts(rows) @ np.random.default_rng(0).integers(0, 4, n)).round(9)
    p_tickets = np.array([tickets[extremity >= value].sum() for value in extremity])
    assert all(tickets[p_tickets <= level].sum() <= level for level in p_tickets)


@pytest.mark.parametrize("engine", ["enumerate", "scip", "search"])
def test_slack_buys_the_least_average_within_its_share(engine):
    units = oracles.frame(10, seed=4).assign(odd=[1, 1, 1] + [0] * 7)
    design = mdesign.design(units, max_prob=0.05, slack=0.1, engine=engine)
    rows, gram = oracles.assignments(10), oracles.kernel_matrix(units)
    assert design.worst_case_ratio <= 1.1001 * oracles.optimum(rows, gram, 0.05)
    assert design.average_ratio == pytest.approx(oracles.optimum(rows, gram, 0.05, slack=0.1), rel=2e-3)


@pytest.mark.parametrize(("n", "cap"), [(8, 0.05), (12, 10 / 462), (16, 0.005), (100, 0.001)])
def test_the_default_cap(n, cap):
    assert mdesign.design(oracles.frame(n, 2), effort=0.02).max_prob == pytest.approx(cap)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"kernel": "gaussian", "ridge": 0.05},
        {"treated": 20},
        {"method": "gsw", "draws": 500},
        {"method": "rerandomization", "draws": 200},
    ],
)
def test_the_design_is_the_same_for_any_threads_and_order_of_rows_and_columns(options):
    units = oracles.frame(60)
    first = mdesign.design(units, jobs=1, effort=0.03, **options)
    assert (
        mdesign.design(
            units.sample(frac=1, random_state=0).iloc[:, ::-1], jobs=3, effort=0.03, **options
        ).fingerprint
        == first.fingerprint
    )


def test_a_search_claims_a_proof_only_with_a_bound():
    units = oracles.frame(60)
    unproven = mdesign.design(units, effort=0.05)
    assert (unproven.engine, unproven.proven_optimal, unproven.lower_bound) == ("search", False, 0)
    assert mdesign.design(units, effort=0.05, method="psod").ranking_proven is False
    bounded = mdesign.design(units, kernel="gaussian", ridge=0.05, effort=0.3)
    assert bounded.lower_bound <= bounded.worst_case_ratio <= 1.02 * bounded.lower_bound


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"kernel": "gaussian"},
        {"treated": 10},
        {"method": "top-t", "engine": "scip"},
        {"engine": "enumerate"},
    ],
)
def test_a_time_limit_gives_a_valid_design_and_says_so(options, tmp_path):
    design = mdesign.design(oracles.frame(40), tmp_path / "study", time_limit=1e-6, **options)
    assert design.cut_short
    assert not design.proven_optimal
    assert mdesign.verify(tmp_path / "study")["ok"]


@pytest.mark.parametrize("options", [{}, {"treated": "2:1", "strata": "site"}, {"kernel": "gaussian"}])
@pytest.mark.slow
def test_trials_beyond_dense_matrices(options):
    units = oracles.frame(1_008).assign(site=["rare"] * 6 + ["a", "b"] * 501)
    design = mdesign.design(units, effort=0.02, max_prob=0.01, **options)
    rows, tickets = oracles.stored(design)
    assert design.worst_case_ratio < (0.2 if options else 0.01)
    assert tickets @ rows / tickets.sum() == pytest.approx(2 / 3 if "treated" in options else 0.5, abs=1e-6)


@pytest.mark.parametrize("method", ["minimax", "complete"])
@pytest.mark.parametrize(("n", "treated", "sites"), [(1_201, 801, 1), (1_499, 200, 5), (2_003, 1_335, 90)])
def test_an_awkward_share_needs_fewer_rows_than_units(n, treated, sites, method):
    site = np.random.default_rng(0).integers(sites, size=n)
    options = {"max_prob": 0.01} if method == "minimax" else {"draws": 100}
    units = oracles.frame(n).set_axis(range(n)).assign(site=site)
    design = mdesign.design(units, method=method, treated=treated, strata="site", effort=0.02, **options)
    rows, tickets = oracles.stored(design)
    assert len(rows) < n / 2
    assert design.min_p_value <= 0.01
    assert (rows.sum(axis=1) == treated).all()
    assert tickets @ rows / tickets.sum() == pytest.approx(treated / n, abs=1e-9)
    for each in range(sites):
        assert np.abs(rows[:, site == each].sum(axis=1) - (site == each).sum() * treated / n).max() < 1


@pytest.mark.slow
@pytest.mark.parametrize("constraints", [{}, {"together": [["u000", "u001"]]}])
def test_unequal_arms_at_high_rank(constraints):
    options = {"kernel": "gaussian", "ridge": 0.05, "treated": 22, "max_prob": 0.01, "effort": 0.3}
    design = mdesign.design(oracles.frame(66), constraints=constraints, **options)
    rows, tickets = oracles.stored(design)
    assert tickets @ rows / tickets.sum() == pytest.approx(1 / 3, abs=1e-6)
    assert design.lower_bound < design.worst_case_ratio < 0.5


def test_perfect_balance_is_spread_over_many_partitions():
    design = mdesign.design(pd.DataFrame({"sex": list("mf") * 12}))
    assert (design.worst_case_ratio, design.proven_optimal) == (pytest.approx(0, abs=1e-20), True)
    assert design.unstructured_ratio < 3


@pytest.mark.slow
def test_scip_finds_assignments_that_the_search_cannot():
    """Each unit is linked across two strata of two, so random starts almost never meet the quotas."""
    units = oracles.frame(96).assign(pair=np.arange(96) // 2)
    together = [[f"u{k:03}", f"u{k + 2:03}"] for k in range(96) if k % 4 < 2]
    design = mdesign.design(
        units, covariates="x0,x1", strata="pair", constraints={"together": together}, effort=0.02
    )
    rows, _ = oracles.stored(design)
    assert any("SCIP" in note for note in design.notes)
    assert (rows[:, 0::4] == rows[:, 2::4]).all()
    assert (rows[:, 0::2] != rows[:, 1::2]).all()


@pytest.mark.parametrize("n", [12, 70], ids=["enumeration", "scip"])
def test_impossible_constraints_are_proven_so_and_named(n):
    triangle = [["u000", "u001"], ["u001", "u002"], ["u000", "u002"]]
    with pytest.raises(mdesign.NoDesignError, match=r"apart: \[u000, u001\].*proven"):
        mdesign.design(oracles.frame(n), constraints={"apart": triangle})


def test_constraints_that_force_unequal_probabilities_are_refused():
    with pytest.raises(mdesign.NoDesignError, match="probability 4/12"):
        mdesign.design(oracles.frame(12), treated=4, constraints={"apart": [["u000", "u001"]]})
