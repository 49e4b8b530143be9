"""The pure-strategy optimal design (PSOD) of Kallus (2018)."""

from mdesign.doubt import Doubt
from mdesign.model.distribution import Distribution
from mdesign.model.problem import Problem, Solution
from mdesign.optimizer.methods.method import KERNEL_OPTIONS, Method, even_arms_only, kernel_balance
from mdesign.optimizer.methods.ranked import Ranker
from mdesign.options.limits import max_partitions
from mdesign.work import Work

SEARCHED_TIES = 4_096


def psod(problem: Problem, work: Work) -> Solution:
    """Return the design that is uniform over all partitions that tie for the least W'KW."""
    allowed = problem.allowed
    ranker = Ranker(problem, work)
    ranker.candidates.stock(1, 200, "A design")
    most = max_partitions(allowed.n) if ranker.candidates.engine == "enumerate" else SEARCHED_TIES
    count = 4
    while True:
        ranking = ranker.top(count)
        ranker.candidates.require(ranking, 1)
        tied = ranking.values <= ranking.values[0] + 4 * ranker.price.tolerance(ranking.values[0])
        if tied.sum() < count or count == most or work.out_of_time():
            break
        count = min(8 * count, most)
    warnings: list[Doubt] = []
    if tied.sum() == count:
        text = f"More than {count:,} splits may tie for the optimum; the design holds {count:,}."
        warnings.append(Doubt("tied-splits", text))
    if problem.settings.max_prob not in (None, 1):
        warnings.append(Doubt("unused-option", "psod has no cap, so --max-prob was not applied."))
    return Solution(
        Distribution.of(allowed.n, ranking.rows[tied], None, add_mirrors=True),
        ranker.candidates.engine,
        ranking_proven=ranking.proven,
        ignores_cap=True,
        notes=tuple(ranker.candidates.notes),
        warnings=tuple(warnings),
    )


METHOD = Method(
    "psod",
    psod,
    "Kallus's pure-strategy optimal design, which is uniform over the best-balanced allocations",
    KERNEL_OPTIONS | {"engine"},
    lambda problem, _: kernel_balance(problem),
    even_arms_only,
)
