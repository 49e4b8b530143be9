"""Each simulated trial gets the verdict that `mdesign.test` gives on the same arms and outcomes."""

import numpy as np
import pandas as pd
import pytest
from oracles import frame
from trials import analyse

import mdesign
from mdesign.planning import contest, power
from mdesign.planning.simulated_tests import drawn_rows, ranker_for, rejections
from mdesign.planning.size.populations import AssumedPopulation
from mdesign.planning.size.question import Clustering, Question
from mdesign.planning.size.simulation import Trials
from mdesign.work import Work

SAMPLED = {"method": "complete", "draws": 200}


def p_values(made, arms, outcomes, **options):
    names = np.array(made._study.record["arms"]) if made._study.distribution.arms > 2 else None
    return np.array(
        [
            analyse(made, each if names is None else names[each], y, interval=False, **options).p_value
            for each, y in zip(arms, outcomes, strict=True)
        ]
    )


def with_sites(n, columns):
    return frame(n, columns).assign(site=np.resize(list("abc"), n))


@pytest.mark.parametrize(
    ("statistic", "columns", "treated"),
    [("adjusted", 1, None), ("adjusted", 3, None), ("adjusted", 3, 5), ("adjusted", 6, None), ("auto", 2, 5)],
)
def test_trials_that_are_tested_together(statistic, columns, treated):
    made = mdesign.design(frame(16, columns), treated=treated, **SAMPLED)
    design = made._study.distribution
    rng = np.random.default_rng(0)
    noise, drawn = rng.standard_normal((12, 16)), rng.integers(len(design.rows), size=12)
    ranker = ranker_for(design, made._study.balanced, statistic)
    sides = rejections(design, ranker, drawn, lambda arms, part: noise[part] - 1.3 * arms, 0.05, Work())
    arms = design.labels(drawn)
    rejects = p_values(made, arms, noise - 1.3 * arms, statistic=statistic) <= 0.05
    assert sides.tolist() == (-1 * rejects).tolist() and 0 < rejects.sum() < 12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "options"),
    [
        (10, {}),
        (13, SAMPLED),
        (12, {"method": "pairs"}),
        (12, {"treated": 4, "effort": 0.05}),
        (15, {"strata": ["site"], **SAMPLED}),
        (12, {"arms": 3, "effort": 0.05}),
        (14, {"arms": 3, **SAMPLED}),
        (16, {"ratio": "2:1:1", **SAMPLED}),
    ],
)
@pytest.mark.parametrize("has_ties", [False, True])
def test_power_curves(n, options, has_ties):
    table = with_sites(n, 2)
    made = mdesign.design(table, covariates=["x0", "x1"], **options)
    design = made._study.distribution
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((n, 24)).round(0 if has_ties else 9)
    basis = np.linalg.qr(table[["x0", "x1"]] - table[["x0", "x1"]].mean())[0]
    effects = np.array([1.0, 2.0])
    simulator = power._Simulator(
        design, power.Scenario(noise, rng.random(24), effects, 1, 0.05, basis), Work()
    )
    treated = simulator.treated(slice(None)).T

    def stored(split, is_treated):
        """The design's own row with these groups, and this control."""
        rows = design.labels()
        has_groups = ((rows[:, :, None] == rows[:, None]) == (split[:, None] == split)).all(axis=(1, 2))
        return rows[has_groups & ((rows > 0) == is_treated).all(axis=1)][0]

    arms = list(map(stored, simulator.design.labels(simulator.drawn), treated))
    for columns, adjust in ((None, []), (basis, ["x0", "x1"])):
        verdicts = simulator.rejects(effects, columns)
        for effect, found in zip(effects, verdicts.T, strict=True):
            tested = p_values(made, arms, noise.T + effect * treated, adjust=adjust) <= 0.05
            assert found.tolist() == tested.tolist()
        assert 0 < verdicts.mean() < 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "options"),
    [
        # Fewer units would have every assignment listed, of which `compare` keeps only a sample.
        (24, {}),
        (27, {"treated": 9}),
        (24, {"strata": ["site"]}),
        # The arms' sizes vary, and just suffice on average for Lin's regression.
        (28, {"allocations": "coin"}),
    ],
)
def test_the_refitted_powers_of_compare(monkeypatch, tmp_path, n, options):
    table = with_sites(n, 2)
    method = "given" if "allocations" in options else "complete"
    if method == "given":
        tosses = np.random.default_rng(0).integers(2, size=(100, n))
        options = {"allocations": tmp_path / "coin.csv"}
        pd.DataFrame(np.vstack([tosses, 1 - tosses]), columns=table.index).to_csv(
            options["allocations"], index=False
        )
    else:
        options = {"draws": 200, **options}
    options["covariates"] = ["x0", "x1"]
    simulated = []

    def recorded(design, ranker, drawn, outcomes, alpha, work):
        sides = rejections(design, ranker, drawn, outcomes, alpha, work)
        arms = design.labels(drawn)
        simulated.append((arms, outcomes(arms > 0, slice(len(drawn))), ranker, sides != 0))
        return sides

    monkeypatch.setattr(contest, "rejections", recorded)
    mdesign.compare(table, methods=method, simulations=40, curve=False, **options)
    made = mdesign.design(table, method=method, **options)
    for statistic, (arms, outcomes, ranker, verdicts) in zip(("adjusted", "auto"), simulated, strict=True):
        tested = p_values(made, arms, outcomes, statistic=statistic) <= 0.05
        assert verdicts.tolist() == tested.tolist() and 0 < verdicts.mean() < 1
        own = ranker_for(made._study.distribution, made._study.balanced, statistic)
        assert np.sort(ranker(outcomes).values, axis=0) == pytest.approx(
            np.sort(own(outcomes).values, axis=0)
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("question", "options"),
    [
        (Question("means", 1.0), {}),
        (Question("means", -0.9, ratio=(1, 2), alternative="less"), {"alternative": "less"}),
        (Question("means", 0.0, null=-0.8, ratio=(3, 1)), {"margin": 0.8, "better": "higher"}),
        (Question("means", 0.0, null=0.8, ratio=(1, 2)), {"margin": 0.8, "better": "lower"}),
        (Question("means", 0.6, ratio=(1, 2), clusters=Clustering(3, icc=0.1)), {}),
        (Question("risks", 0.4, 0.3, ratio=(1, 2)), {}),
        (Question("risks", 0.0, 0.3, null=0.3), {"margin": 0.3, "better": "lower"}),
        (Question("risks", 0.3, 0.3, clusters=Clustering(3, icc=0.1)), {}),
        (Question("hazards", -1.0, 0.8, ratio=(1, 2)), {"event": "event"}),
    ],
)
def test_the_trials_of_size(question, options):
    rng = np.random.default_rng(0)
    population = AssumedPopulation(question, 24, rng)
    table = frame(24, 0).assign(**{each.name: each.values for each in population.units.covariates})
    made = mdesign.design(table, treated=24 * question.ratio[1] // question.step, **SAMPLED)
    trials = Trials(question, population, made._study.distribution, is_complete=True)
    drawn = drawn_rows(trials.design, rng.random(30))
    arms = trials.design.labels(drawn)
    outcomes = population.outcomes(arms[:, population.unit] > 0, rng)
    tables = [pd.DataFrame({"id": table.index[population.unit], "y": y}) for y in outcomes.values]
    if outcomes.events is not None:
        tables = [each.assign(event=events) for each, events in zip(tables, outcomes.events, strict=True)]
    tested = p_values(made, arms, tables, statistic="adjusted", **options) <= 0.05
    if question.kind == "means":
        verdicts = trials._numbers_reject(drawn, outcomes.values, Work()).tolist()
    else:
        verdicts = [trials._rejects(row, outcomes, trial) for trial, row in enumerate(drawn)]
    assert verdicts == tested.tolist() and 0 < tested.mean() < 1
