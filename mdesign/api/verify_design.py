"""What `verify` checks of a list of allocations: its rules, and the figures that were stored with it."""

import math
from fractions import Fraction
from pathlib import Path

from mdesign.errors import InputError
from mdesign.model.allowed import Allowed
from mdesign.model.bounded import bounded_ceiling
from mdesign.model.guarantees import broken_guarantees
from mdesign.model.problem import Inputs, Problem
from mdesign.model.risk import measure_risk
from mdesign.options.design import Settings
from mdesign.study.design import Study
from mdesign.study.stored import (
    RECORD,
    damaged,
)
from mdesign.tables.config import validated
from mdesign.work import Work


def check_design(study: Study, folder: Path) -> list[str]:
    record = study.record
    distribution = study.distribution
    with Work().running() as work:
        try:
            settings = validated(Settings, record["config"])
            problem = Problem.of(Inputs(study.scored(study.units), settings, study.gram_roots), work)
            cap = Fraction(record["cap"]) if record["cap"] else None
        except (InputError, KeyError, ValueError) as error:
            raise damaged(folder / RECORD, f"holds a config that does not fit the folder ({error})") from None
        if broken := broken_guarantees(distribution, problem.space, cap, settings):
            raise damaged(
                folder / record["distribution_file"], f"breaks the design's rules: {'; '.join(broken)}"
            )
        if settings.drawn:
            return ["every stored allocation has the real one's numbers in each arm and stratum"]
        risk = measure_risk(distribution, [problem.gram], work)[0]
        ceiling = (
            bounded_ceiling(distribution, problem.gram, risk, settings.bounded).value
            if settings.bounded
            else None
        )

    largest = float(distribution.largest_probability)
    recomputed = {
        "n": distribution.n,
        "support": len(distribution.rows),
        "min_p_value": largest,
        "max_prob": float(cap) if cap else max(largest, record["max_prob"]),
        "worst_case_ratio": risk.worst_case,
        "average_ratio": risk.average,
        "unstructured_ratio": risk.unstructured,
    }
    # A sketched kernel's largest eigenvalue is only as repeatable as the sketch.
    tolerance = 1e-6 if problem.gram.exact_product is None else 1e-3
    for name, value in recomputed.items():
        if not isinstance(given := record.get(name), int | float) or not math.isclose(
            given, value, rel_tol=tolerance, abs_tol=1e-13
        ):
            raise damaged(folder / RECORD, f"gives {name} as {record.get(name)}, but it is {value:.9g}")
    if ceiling is not None and not record.get("bounded_risk", 0) >= 0.999 * ceiling:
        raise damaged(folder / RECORD, f"gives a bounded_risk below the {ceiling:.9g} that can be proven")
    if (record["lower_bound"] or 0) > record["worst_case_ratio"]:
        raise damaged(folder / RECORD, "gives a lower_bound above the design's own worst case")

    checks = [f"no split of the units has a probability above {record['max_prob']:.4g}"]
    if settings.method != "given":
        checks.append(
            "each assignment is as likely as its mirror, with the arms swapped"
            if isinstance(problem.space, Allowed) and problem.space.mirrored
            else "each unit has the same probability of "
            + ("treatment" if len(study.arms) == 2 else "each arm")
        )
    if settings.method != "given" or problem.space.described:
        checks.append("every assignment keeps the arm sizes, strata and constraints")
    return [*checks, "the three variance ratios recompute"]
