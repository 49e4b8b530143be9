"""Running each method of a comparison, and measuring all in the same way."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mdesign.enrolment.replay import Replay
from mdesign.errors import MdesignError
from mdesign.model import arm_bits
from mdesign.model.distribution import Distribution
from mdesign.model.gram import Gram
from mdesign.model.groups import Groups
from mdesign.model.problem import Inputs, Problem, Solution
from mdesign.model.risk import Risk, complete_risk, measure_risk, risk_of_moment
from mdesign.optimizer.methods.gsw import matched_robustness
from mdesign.optimizer.methods.registry import METHODS, solve, start_work
from mdesign.options.analysis import Statistic
from mdesign.options.declaring import flag_of
from mdesign.options.design import Settings
from mdesign.options.limits import DENSE_UNITS, HISTORIES
from mdesign.planning.power import Scenario, Simulated, simulate, with_fewer_rows
from mdesign.planning.simulated_tests import drawn_rows, ranker_for, rejections
from mdesign.study.records import Guessing, TradeOff
from mdesign.tables.inputs import DesignInputs
from mdesign.work import Work

CURVE_DIVISORS = (1, 2.5, 5, 10, 25, 50)
CURVE_COINS, CURVE_GUESSES, CURVE_HISTORIES = (0.6, 0.8), (0.1, 0.2, 0.4), 200
"""The guess rates are shares of the way from a fair coin's to certainty."""
LEARNED_UNITS = 300
LEARNED_CELLS = 600_000
RECOMMENDED_UNITS = 2_000
RECOMMENDED_TRIALS = 1_000
CURVE_EFFORT = 0.05
SAMPLED_CELLS = 1_000_000
"""Units times draws for a sampled rival in a small trial, where few draws would overstate its worst case."""


@dataclass(frozen=True, eq=False)
class Entry:
    """One method's design, measured."""

    solution: Solution
    settings: Settings
    risk: Risk
    other_risks: dict[str, Risk]
    exact_risk: bool
    on_main_outcomes: Simulated
    """The performance on the outcomes that were asked for: a column's, or those simulated from a kernel."""
    on_mixed_shapes: Simulated | None
    """The performance on outcomes that follow no kernel."""
    seconds: float
    cut_short: bool
    guess_rate: float | None = None
    learned: tuple[float, int] | None = None
    """The power with `--statistic auto`, and the number of trials."""
    recommended: tuple[float, int] | None = None
    """The power with `--statistic adjusted`, and the number of trials."""


def _as_reference(result: Simulated) -> Simulated:
    """Return the result with a variance ratio of 1.

    That is complete randomization's by definition, whatever its stored sample gives.
    """
    return replace(result, plain=replace(result.plain, variance_ratio=1.0))


@dataclass(frozen=True, eq=False)
class Contest:
    """Runs the methods on one problem, and measures each on the same kernels and outcomes."""

    problem: Problem
    others: dict[str, Gram]
    scenario: Scenario
    other_scenario: Scenario | None
    work: Work

    def variant(self, **changes: Any) -> Problem:
        return replace(self.problem, settings=replace(self.problem.settings, **changes))

    def attempt(self, method: str, briefly: bool = False, **changes: Any) -> Entry | MdesignError:
        """Run the method as `design` would, and return its measured design, or the error that stopped it."""
        settings = self.problem.settings
        n = self.problem.units.n
        if not METHODS[method].optimized:
            changes["max_prob"] = None  # the table shows the least p-value instead
        if (
            method in ("rerandomization", "gsw")
            and not settings.draws
            and n < 100
            and self.problem.space.parts == 1
            and not settings.treated
        ):
            changes["draws"] = min(40_000, SAMPLED_CELLS // n)
        problem = self.variant(method=method, **changes)
        started = time.perf_counter()
        try:
            with start_work(problem.settings, None).nested_in(self.work, method).running() as work:
                work.in_comparison = True
                solution = solve(problem, work)
        except MdesignError as error:
            return error
        return self._measured(
            method, solution, problem.settings, time.perf_counter() - started, work.cut_short, briefly
        )

    def _replay(
        self, rule: str, size: int, loaded: DesignInputs, count: int, **changes: Any
    ) -> tuple[Distribution, float]:
        """Return the rule's histories and rate of right guesses, as units arrive in the file's order."""
        settings = replace(self.problem.settings, **changes)
        order = np.argsort(loaded.file_rows)
        space = self.variant(waves=True).space
        ratio = space.ratio if isinstance(space, Groups) else (1, 1)
        roots = {name: root[order] for name, root in loaded.inputs.gram_roots.items()}
        with start_work(settings, None).nested_in(self.work, rule).running() as work:
            replay = Replay(Inputs(self.problem.units.take(order), settings, roots), ratio, size, work, count)
            arms, guess_rate = replay.run(rule)
        rows = arm_bits.pack(arms[:, loaded.file_rows], len(ratio))
        return Distribution.of(len(order), rows, None, ratio == (1, 1), len(ratio)), guess_rate

    def replayed(self, rule: str, size: int, loaded: DesignInputs) -> Entry:
        started = time.perf_counter()
        distribution, guess_rate = self._replay(rule, size, loaded, HISTORIES)
        solution = Solution(distribution, "sample", sampled=True)
        entry = self._measured(rule, solution, self.problem.settings, time.perf_counter() - started)
        return replace(entry, guess_rate=guess_rate)

    def guessing(self, rules: Iterable[str], size: int, loaded: DesignInputs) -> list[Guessing]:
        """Return each rule's balance and guess rate, at several settings of how hard it leans."""
        fair = max(self.variant(waves=True).space.shares)
        points = []
        coins = [{"coin": coin, "guess_rate": None} for coin in CURVE_COINS]
        rates = [{"guess_rate": round(fair + share * (1 - fair), 2)} for share in CURVE_GUESSES]
        for rule in rules:
            for changes in {"waves": [*rates, *coins], "minimization": coins}.get(rule, [{}]):
                distribution, guessed = self._replay(rule, size, loaded, CURVE_HISTORIES, **changes)
                setting = " ".join(f"{flag_of(key)} {value}" for key, value in changes.items() if value)
                average = measure_risk(distribution, [self.problem.gram], self.work)[0].average
                points.append(Guessing(rule=rule, setting=setting, guess_rate=guessed, average_ratio=average))
        return points

    def _measured(
        self,
        method: str,
        solution: Solution,
        settings: Settings,
        seconds: float,
        cut_short: bool = False,
        briefly: bool = False,
    ) -> Entry:
        distribution = solution.distribution
        self.work.report(f"{method}: simulating power")
        (risk, *others), exact = self._risks(method, solution, briefly)
        on_main_outcomes = simulate(
            distribution, self.scenario.at_one_effect() if briefly else self.scenario, self.work
        )
        on_mixed_shapes = (
            None
            if briefly or not self.other_scenario
            else simulate(distribution, self.other_scenario, self.work)
        )
        if self._is_reference(method):
            on_main_outcomes = _as_reference(on_main_outcomes)
            on_mixed_shapes = None if on_mixed_shapes is None else _as_reference(on_mixed_shapes)
        return Entry(
            solution,
            settings,
            risk,
            dict(zip(self.others, others, strict=False)),
            exact,
            on_main_outcomes,
            on_mixed_shapes,
            seconds,
            cut_short,
        )

    def _refitted_power(self, design: Distribution, statistic: Statistic, most: int) -> tuple[float, int]:
        """Return the power, and the number of trials, on the outcomes that cannot flatter us."""
        scenario = self.other_scenario or self.scenario
        count = min(len(scenario.tickets), most)
        outcomes = np.broadcast_to(scenario.outcomes, (design.n, len(scenario.tickets))).T
        sides = rejections(
            design,
            ranker_for(design, self.problem.units.balanced(self.problem.settings.strata), statistic),
            drawn_rows(design, scenario.tickets[:count]),
            lambda treated, part: outcomes[part] + scenario.effect * treated,
            scenario.alpha,
            self.work,
        )
        return float(np.abs(sides).mean()), count

    def with_refits(self, entries: Mapping[str, Entry], learned: bool) -> dict[str, Entry]:
        """Return the entries with the powers of the statistics that fit each trial anew, in fewer trials."""
        units = self.problem.units
        if units.n > RECOMMENDED_UNITS or len(self.problem.settings.arm_names) > 2 or not units.covariates:
            return {}
        found = {}
        for method, entry in entries.items():
            self.work.report(f"{method}: simulating the adjusted analysis")
            design = with_fewer_rows(entry.solution.distribution)
            most = int(np.clip(RECOMMENDED_TRIALS * 100 / units.n, 100, RECOMMENDED_TRIALS))
            entry = replace(entry, recommended=self._refitted_power(design, "adjusted", most))
            if learned and units.n <= LEARNED_UNITS:
                self.work.report(f"{method}: simulating the learned statistic")
                most = int(np.clip(LEARNED_CELLS / units.n**2, 40, 400))
                entry = replace(entry, learned=self._refitted_power(design, "auto", most))
            found[method] = entry
        return found

    def matched_walk(self, unstructured: float) -> Entry | MdesignError:
        """Return the Gram-Schmidt walk, allowed as much risk on unrelated outcomes as our design takes.

        The walk is the design of Harshaw and others (2024).
        """
        robustness, reached = matched_robustness(self.problem, unstructured, self.work)
        entry = self.attempt("gsw", robustness=robustness)
        if not isinstance(entry, Entry):
            return entry
        note = (
            f"Robustness {robustness:g}, "
            + ("to match" if reached else "the least tried, comes nearest to")
            + f" the unstructured ratio of {unstructured:.3g}."
        )
        return replace(entry, solution=replace(entry.solution, notes=(note, *entry.solution.notes)))

    def _is_reference(self, method: str) -> bool:
        allowed = self.problem.space
        return method == "complete" and len(allowed.stratum_sizes) == 1 and not allowed.constrained

    def _risks(self, method: str, solution: Solution, briefly: bool) -> tuple[list[Risk], bool]:
        """Return the design's risk under each kernel, and whether those risks are exact.

        They come from the procedure's own second moment Q where that is known, since a sample's largest
        eigenvalue runs high.
        """
        grams = [self.problem.gram, *([] if briefly else self.others.values())]
        if self._is_reference(method):
            return [complete_risk(gram) for gram in grams], True
        if solution.procedure_moment is not None:
            return [risk_of_moment(solution.procedure_moment, gram) for gram in grams], True
        return measure_risk(solution.distribution, grams, self.work), not solution.sampled

    def tradeoff(self) -> list[TradeOff]:
        settings = self.problem.settings
        points = []
        for divisor in CURVE_DIVISORS if self.problem.units.n <= DENSE_UNITS / 5 else (1, 10, 50):
            cap = float(f"{settings.alpha / divisor:.6g}")
            entry = self.attempt(
                "minimax", True, max_prob=cap, effort=settings.effort * CURVE_EFFORT, engine="search"
            )
            if isinstance(entry, Entry):
                risk = entry.risk
                power = entry.on_main_outcomes.plain.power
                error = float(np.sqrt(power * (1 - power) / len(self.scenario.tickets)))
                points.append(
                    TradeOff(
                        max_prob=cap,
                        worst_case_ratio=risk.worst_case,
                        average_ratio=risk.average,
                        unstructured_ratio=risk.unstructured,
                        power=power,
                        power_se=error,
                    )
                )
        return points
