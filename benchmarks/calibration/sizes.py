"""The power that `size` promises, against that of whole trials through the public functions.

The outcomes come from other models than those which `size` simulates, though they meet the same assumptions.
"""

import shlex
from dataclasses import dataclass
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd
import yaml
from scipy.optimize import brentq
from scipy.special import expit, ndtri

import mdesign
from calibration.figures import FALLS_SHORT, HOLDS

DESIGNS, TRIALS, PILOT_UNITS, PILOT_CLUSTERS = 4, 1_000, 300, 60
MAX_PROB = 0.01
"""Several arms are stored in every order, so at the default cap each test would take ten times as long."""
BELOW, ABOVE = 0.03, 0.07
COLUMNS = ["x0", "x1", "x2"]
FACTORIAL, MAIN_EFFECT = "--arms control,a,b,ab", "--contrast 'A=a,ab vs control,b'"
AFFECTED = {"A": ["a", "ab"], "AxB": ["ab"]}
"""The arms that get the whole effect, so that it is the value of each contrast."""
QUESTIONS = (
    "--effect-size 0.5",
    "--effect-size 1.5",
    "--effect-size 0.6 --r-squared 0.6",
    "--effect-size 0.25 --r-squared 0.4",
    "--effect 8 --sd 10 --ratio 1:3 --r-squared 0.3",
    "--effect-size 0.8 --arms 3 --r-squared 0.4",
    "--effect-size 0.8 --power 0.9 --alpha 0.01 --dropout 0.2 --r-squared 0.5",
    "--effect-size 1 --take-up 0.6",
    "--margin 6 --sd 10 --better higher --alpha 0.025",
    "--units 40 --r-squared 0.5",
    "--effect-size 0.5 --cluster-size 40 --icc 0.05",
    "--effect-size 0.3 --cluster-size 25 --icc 0.02 --cluster-cv 0.75",
    "--effect-size 0.4 --cluster-size 25 --icc 0.1 --r-squared 0.5",
    "--effect-size 0.4 --cluster-size 15 --icc 0.2 --cluster-r-squared 0.6 --ratio 2:1",
    "--effect-size 0.5 --cluster-size 5 --icc 0.1 --people-dropout 0.3",
    "--risks 0.3,0.45",
    "--risks 0.2,0.7",
    "--risks 0.2,0.02 --ratio 1:2",
    "--risks 0.2,0.02 --ratio 2:1",
    "--risks 0.02,0.004",
    "--risks 0.5,0.75 --r-squared 0.3",
    "--risks 0.4,0.52 --r-squared 0.2",
    "--risks 0.3,0.6 --arms 3",
    "--risks 0.9,0.9 --margin 0.1 --better higher --alpha 0.025",
    "--risks 0.01,0.01 --margin 0.1 --better lower --alpha 0.025",
    "--risks 0.3 --units 120",
    "--risks 0.3,0.45 --cluster-size 100 --icc 0.02",
    "--risks 0.1,0.03 --cluster-size 30 --icc 0.03 --cluster-cv 0.6",
    "--risks 0.4,0.6 --cluster-size 20 --icc 0.1 --ratio 1:2",
    "--hazard-ratio 0.33",
    "--hazard-ratio 2 --ratio 1:3 --event-share 0.2",
    "--hazard-ratio 0.5 --ratio 1:3 --event-share 0.5",
    "--hazard-ratio 0.7 --event-share 0.6",
    "--hazard-ratio 0.55 --event-share 0.7 --r-squared 0.4",
    "--hazard-ratio 1 --margin 1.6 --better lower --event-share 0.5",
    "--hazard-ratio 0.6 --event-share 0.4 --cluster-size 30 --icc 0.03",
    "PILOT --effect-size 0.6 --r-squared 0.5",
    "PILOT --risks 0.3,0.55 --r-squared 0.2",
    "PILOT --effect-size 0.4 --cluster-size 15 --icc 0.1 --cluster-cv 0.5 --r-squared 0.4",
    f"--effect-size 0.6 --r-squared 0.4 {FACTORIAL} {MAIN_EFFECT}",
    f"--effect-size 2 {FACTORIAL} --contrast b_alone=-1,0,1,0 --contrast AxB=1,-1,-1,1",
    "--effect-size 0.5 --cluster-size 15 --icc 0.1 --arms control,a,ab --contrast 'A=a,ab vs control'",
    f"--risks 0.2,0.45 {FACTORIAL} {MAIN_EFFECT}",
    "--effect-size -0.8 --r-squared 0.3 --ratio 1:2 --alternative less",
    "--risks 0.3,0.55 --alternative greater",
    "--hazard-ratio 0.5 --event-share 0.7 --alternative less",
    "--effect-size 2 --arms 3 --spreads alike",
    "--effect-size 0.75 --cluster-size 25 --icc 0.05 --arms 3 --ratio 2:1:1",
)
"""Where there is a pilot, the options say how it is simulated, and `size` is told only the effect.

Of several contrasts, the last is the one that is sized.
"""


def options_of(question: str) -> dict[str, Any]:
    words = shlex.split(question.removeprefix("PILOT"))
    options: dict[str, Any] = {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        if flag == "--contrast":
            options.setdefault("contrast", []).append(value)
        else:
            options[flag[2:].replace("-", "_")] = value if ":" in value else yaml.safe_load(value)
    return options


@dataclass(frozen=True)
class World:
    """What is true, by the options that assume it."""

    options: dict[str, Any]
    rng: np.random.Generator

    def share(self, name: str) -> float:
        return float(self.options.get(name, 0))

    @property
    def risks(self) -> list[float]:
        return [float(each) for each in str(self.options["risks"]).split(",")]

    def people(self, units: int) -> pd.DataFrame:
        """Among clusters, x0 is a person's own, and the others are the cluster's."""
        sizes = np.full(units, self.options.get("cluster_size", 1))
        if spread := self.share("cluster_cv"):
            sizes = np.maximum(self.rng.gamma(spread**-2, sizes * spread**2).round(), 2).astype(int)
        unit = np.repeat(np.arange(units), sizes)
        table = pd.DataFrame(self.rng.standard_normal((units, len(COLUMNS)))[unit], columns=COLUMNS)
        return table.assign(unit=unit + 1, x0=self.rng.standard_normal(len(unit)))

    def outcomes(self, people: pd.DataFrame, treated: np.ndarray) -> pd.DataFrame:
        takes = treated & (self.rng.random(len(people)) < self.options.get("take_up", 1))
        if "hazard_ratio" in self.options:
            return self._times(people, takes)
        values = self._yes_or_no(people, takes) if "risks" in self.options else self._numbers(people, takes)
        return people[["unit"]].assign(y=values)

    def _of_clusters(self, people: pd.DataFrame, values: np.ndarray) -> np.ndarray:
        return values[people.unit.to_numpy() - 1]

    def _numbers(self, people: pd.DataFrame, takes: np.ndarray) -> np.ndarray:
        def mixed(signal: pd.Series, noise: np.ndarray, share: float) -> np.ndarray:
            return np.sqrt(share) * signal.to_numpy() + np.sqrt(1 - share) * noise

        of_cluster = self._of_clusters(people, self.rng.standard_normal(people.unit.max()))
        between = mixed(people.x1, of_cluster, self.share("cluster_r_squared"))
        within = mixed(people.x0, self.rng.standard_normal(len(people)), self.share("r_squared"))
        untreated = np.sqrt(self.share("icc")) * between + np.sqrt(1 - self.share("icc")) * within
        return self.options.get("sd", 1) * untreated + takes * (
            self.share("effect") + self.share("effect_size")
        )

    def _yes_or_no(self, people: pd.DataFrame, takes: np.ndarray) -> np.ndarray:
        """A logistic model, or among clusters a beta-binomial one."""
        risks = np.where(takes, self.risks[1], self.risks[0])
        if icc := self.share("icc"):
            own = risks[np.unique(people.unit, return_index=True)[1]]
            risks = self._of_clusters(people, self.rng.beta(own * (1 / icc - 1), (1 - own) * (1 / icc - 1)))
        elif explained := self.share("r_squared"):
            scores, mean = ndtri((np.arange(200) + 0.5) / 200), np.mean(self.risks)

            def level(risk: float, slope: float) -> float:
                return brentq(lambda each: expit(each + slope * scores).mean() - risk, -30, 30)

            wanted = explained * mean * (1 - mean)
            slope = brentq(lambda each: expit(level(mean, each) + each * scores).var() - wanted, 0, 10)
            control, other = (level(risk, slope) for risk in self.risks)
            risks = expit(np.where(takes, other, control) + slope * people.x0)
        return 1 * (self.rng.random(len(people)) < risks)

    def _times(self, people: pd.DataFrame, takes: np.ndarray) -> pd.DataFrame:
        """Cox's model with Weibull times, and follow-up that varies. In a cluster, some share one fate."""
        explained = self.share("r_squared")
        hazard = self.options["hazard_ratio"] ** takes * np.exp(
            np.sqrt(explained / (1 - explained)) * people.x0
        )
        shared = self._of_clusters(people, self.rng.exponential(size=people.unit.max()))
        is_shared = self.rng.random(len(people)) < np.sqrt(self.share("icc"))
        times = np.sqrt(np.where(is_shared, shared, self.rng.exponential(size=len(people))) / hazard)
        ends = self.rng.uniform(0.7, 1, len(people))
        wanted = min(self.options.get("event_share", 1), 1 - 1e-9)
        ends *= brentq(lambda each: np.mean(1 - np.exp(-hazard * (each * ends) ** 2)) - wanted, 0, 1e4)
        return people[["unit"]].assign(y=np.minimum(times, ends), event=1 * (times < ends))


def _asked(question: str, world: World) -> mdesign.Size:
    options = world.options
    if not question.startswith("PILOT"):
        return mdesign.size(**options, jobs=1)
    is_clustered = "cluster_size" in options
    people = world.people(PILOT_CLUSTERS if is_clustered else PILOT_UNITS)
    pilot = people.assign(y=world.outcomes(people, np.zeros(len(people), bool)).y)
    effect = options.get("effect_size") or world.risks[1] - world.risks[0]
    cluster = "unit" if is_clustered else None
    return mdesign.size(pilot, outcome="y", covariates=COLUMNS, cluster=cluster, effect=effect, jobs=1)


def _rejections(world: World, units: int, trials: int) -> list[bool]:
    options, rng = world.options, world.rng
    people = world.people(units)
    named = {"cluster": "unit"} if "cluster_size" in options else {"id": "unit"}
    shape = {key: options[key] for key in ("arms", "ratio", "alpha") if key in options}
    tested = {key: options[key] for key in ("alternative", "contrast", "spreads") if key in options}
    if tested and "arms" in options:
        shape["max_prob"] = MAX_PROB
    design = mdesign.design(people, covariates=COLUMNS, kernel="auto", effort=0.1, jobs=1, **named, **shape)
    plan = tested | {key: options[key] for key in ("margin", "better") if key in options}
    plan |= {"event": "event"} if "hazard_ratio" in options else {}
    level = options.get("alpha", 0.05) / (len(design.arms) - 1)
    # With those options one arm of several has the effect, so that stepping down is of no help.
    affected = design.arms[-1:] if tested else design.arms[1:]
    if "contrast" in options:
        affected = AFFECTED[options["contrast"][-1].partition("=")[0]]
    found = []
    for _ in range(trials):
        drawn = mdesign.assign(design, str(rng.integers(2**62)))
        treated = people.unit.astype(str).map(drawn.arms).isin(affected).to_numpy()
        outcomes = world.outcomes(people, treated)
        stays = rng.random(len(people)) >= world.share("dropout") + world.share("people_dropout")
        result = mdesign.test(
            design,
            outcomes[stays],
            "y",
            assignment=drawn,
            statistic="adjusted",
            interval=False,
            missing="drop",
            **plan,
        )
        if tested:
            found.append(result.comparisons[-1]["familywise_p_value"] <= options.get("alpha", 0.05))
        else:
            found.append(result.comparisons[0]["p_value"] <= level)
    return found


def check(question: str, trials: int = TRIALS) -> dict[str, str]:
    """Return the question's row.

    Each design has fresh units, and where there is a pilot, a fresh one of those.
    """
    world = World(options_of(question), np.random.default_rng(crc32(question.encode())))
    sizes = [_asked(question, world) for _ in range(DESIGNS if question.startswith("PILOT") else 1)]
    rejections = []
    # Where the clusters' sizes are drawn by chance, a trial's power depends much on which it gets.
    designs = 5 * DESIGNS if world.share("cluster_cv") else DESIGNS
    for number in range(designs):
        size = sizes[number % len(sizes)]
        found = (
            {"risks": "{},{}".format(*size.effect)}
            if size.kind == "risks"
            else {"effect_size": size.effect[0]}
        )
        true = World(world.options | found, world.rng) if size.detectable_effect else world
        rejections += _rejections(true, size.units, trials // designs)
    promised, realized = np.mean([each.power for each in sizes]), np.mean(rejections)
    return {
        "question": question,
        "textbook": f"{np.mean([each.classical_units for each in sizes]):.0f}",
        "units": f"{np.mean([each.units for each in sizes]):.0f}",
        "basis": "simulation" if sizes[0].trials else "formula",
        "promised": f"{promised:.3f}",
        "realized": f"{realized:.3f}",
        "verdict": FALLS_SHORT
        if realized < promised - BELOW
        else "passes it"
        if realized > promised + ABOVE
        else HOLDS,
    }
