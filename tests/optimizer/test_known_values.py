"""Values found independently on real data, at cap 0.05 and slack 0."""

import pytest

import mdesign


@pytest.mark.parametrize(
    ("data", "kernel", "ridge", "psod", "top_20", "top_100", "optimum"),
    [
        ("counties16", "linear", 0, 0.4197, 0.3980, 0.3694, 0.27273),
        ("counties16", "polynomial", 0, 1.9057, 0.8512, 0.4637, 0.46374),
        ("counties16", "gaussian", 0, 2.3354, 0.8800, 0.4117, 0.41165),
        ("counties16", "linear", 10, 13.6745, 2.7987, 1.5057, 0.96593),
        ("departments20", "linear", 0, 0.1243, 0.0780, 0.0471, 0.04712),
        ("departments20", "polynomial", 0, 2.3763, 1.0729, 0.5949, 0.56232),
        ("departments20", "gaussian", 0, 2.5586, 1.0257, 0.4941, 0.46299),
        ("departments20", "linear", 10, 17.2840, 5.1603, 2.2177, 0.97293),
    ],
)
def test_worst_cases(reference_data, data, kernel, ridge, psod, top_20, top_100, optimum):
    def design(**options):
        return mdesign.design(
            reference_data / f"{data}.csv", kernel=kernel, ridge=ridge, max_prob=0.05, slack=0, **options
        )

    heuristics = design(method="psod"), design(method="top-t", top=20), design(method="top-t", top=100)
    assert [each.worst_case_ratio for each in heuristics] == pytest.approx([psod, top_20, top_100], rel=1e-3)
    assert all(each.ranking_proven for each in heuristics)
    best = design()
    assert (best.worst_case_ratio, best.proven_optimal) == (pytest.approx(optimum, rel=1e-3), True)
    assert 0.999 * optimum <= best.lower_bound <= optimum + 5e-6


@pytest.mark.parametrize("data", ["counties16", "departments20"])
def test_scip_and_enumeration_store_the_same_top_20(reference_data, data):
    options = {"method": "top-t", "top": 20, "max_prob": 0.05}
    first, second = (
        mdesign.design(reference_data / f"{data}.csv", engine=engine, **options)
        for engine in ("scip", "enumerate")
    )
    assert first.fingerprint == second.fingerprint


@pytest.mark.slow
@pytest.mark.parametrize(("data", "most"), [("departments30", 0.33), ("states50", 0.40)])
def test_the_default_design_cuts_the_variance_of_real_outcomes(reference_data, data, most):
    outcomes = reference_data / f"{data}_outcome.csv"
    result = mdesign.compare(
        reference_data / f"{data}.csv", outcomes=outcomes, outcome="y", methods="minimax", curve=False
    )
    assert result.designs[0]["variance_ratio"] <= most
