"""Redo the trial's estimates, p-values and intervals without mdesign. README.md describes the files.

It needs Python 3.9 and NumPy 1.19, or later. In a notebook, first make this folder the working directory.
"""

# ruff: noqa: B905 (zip has no `strict` in Python 3.9)

import csv
import sys
from pathlib import Path

import numpy as np

HERE = Path(globals().get("__file__", "replicate.py")).parent  # a notebook has no __file__
MOST_ALLOCATIONS = 2000  # for your own model; a design with more is sampled, which keeps the test valid


def my_statistic(rows):
    """Put any model here.

    `rows` maps each column's name to an array. Return a number, near 0 for no effect, such as
    np.median(rows["y"][rows["treated"] == 1]) - np.median(rows["y"][rows["treated"] == 0]).
    """
    return None


# Reading


def read(path):
    with open(HERE / path, encoding="utf-8", newline="") as file:
        header, *lines = csv.reader(file)
    return {name: as_array(cells) for name, cells in zip(header, zip(*lines))}


def as_array(cells):
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return np.array(cells)


def read_matrix(figure, name, rows):
    path = Path(figure["data"], name)
    return np.column_stack(list(read(path).values())) if (HERE / path).exists() else np.zeros((rows, 0))


LISTED = [line.split(b",") for line in (HERE / "allocations.csv").read_bytes().split()[1:]]
TICKETS = np.array([int(tickets) for tickets, _ in LISTED])
ALLOCATIONS = np.array([np.frombuffer(arms, np.uint8) - ord("a") for _, arms in LISTED])
ARMS = range(len(read("arms.csv")["arm"]))


def by_unit(rows, values):
    """Return each unit's weighted mean of the rows' values, for the units that have a row."""
    place = np.unique(rows["unit"], return_inverse=True)[1]
    sums = np.zeros((place.max() + 1, *values.shape[1:]))
    np.add.at(sums, place, (values.T * rows["weight"]).T)
    return (sums.T / unit_weights(rows)).T


def unit_weights(rows):
    return np.bincount(np.unique(rows["unit"], return_inverse=True)[1], rows["weight"])


def arms_of_units(rows):
    """Return each allocation's arms, for the units that have a row."""
    return ALLOCATIONS[:, np.unique(rows["unit"]).astype(int) - 1]


def gap(values, weights, first, second):
    return np.average(values, 0, weights * first) - np.average(values, 0, weights * second)


# Models with a linear predictor


def glm_terms(rows, y, predictor, x, figure):
    """Return each row's residual and its expected events, and the information about the coefficients."""
    weight = rows["fit_weight"]
    k = figure["dispersion"]
    if figure["family"] == "logistic":
        mean = 1 / (1 + np.exp(-predictor))
        residual = y - mean
        curvature = mean * (1 - mean)
    elif figure["family"] == "poisson":  # with a dispersion above 0, it is the negative binomial model
        mean = rows["exposure"] * max(weight @ y, 1e-9) / (weight @ rows["exposure"]) * np.exp(predictor)
        residual = (y - mean) / (1 + k * mean)
        curvature = mean * (1 + k * y) / (1 + k * mean) ** 2
    else:
        residual = y - predictor
        curvature = np.ones(len(y))
    return residual, curvature, x.T * (weight * curvature) @ x


def cox_terms(rows, times, predictor, x, figure):
    """Return the residuals, expected events and information of Cox's model in strata, with Breslow's ties."""
    ended = rows["fit_weight"] * rows["event"]
    risk = rows["fit_weight"] * np.exp(predictor)
    expected = np.zeros(len(times))
    shared = 0
    for stratum in np.unique(rows["stratum"]):
        own = np.flatnonzero(rows["stratum"] == stratum)
        own = own[np.argsort(times[own])]
        first_tied, last_tied = (np.searchsorted(times[own], times[own], side) for side in ("left", "right"))
        at_risk = np.cumsum(risk[own][::-1])[::-1][first_tied]
        means = np.cumsum((risk[:, None] * x)[own][::-1], axis=0)[::-1][first_tied] / at_risk[:, None]
        expected[own] = np.exp(predictor[own]) * np.cumsum(ended[own] / at_risk)[last_tied - 1]
        shared = shared + means.T * ended[own] @ means
    return rows["event"] - expected, expected, x.T * (rows["fit_weight"] * expected) @ x - shared


def fit(rows, y, figure, free, columns=None):
    """Fit by Newton's method, with the ridge on all but the `free` columns. Return coefficients and terms."""
    x = np.column_stack([*free, read_matrix(figure, "model.csv", len(y)) if columns is None else columns])
    penalty = 1e-8 + figure["ridge"] * (np.arange(x.shape[1]) >= len(free))
    terms = cox_terms if figure["family"] == "cox" else glm_terms
    longest = np.inf if figure["family"] in ("linear", "ranks") else 1
    coefficients = np.zeros(x.shape[1])
    for _ in range(200):
        residual, expected, information = terms(rows, y, x @ coefficients, x, figure)
        gradient = x.T @ (rows["fit_weight"] * residual) - penalty * coefficients
        step = np.linalg.solve(information + np.diag(penalty), gradient)
        move = np.abs(x @ step).max()
        if move < 1e-10 * (1 if longest == 1 else 1 + np.abs(y).max()):
            break
        coefficients += step / max(move / longest, 1)
    return coefficients, residual, expected


def placements(y, weights):
    """Return the weighted share of rows below each, with ties counting half."""
    shares = np.bincount(y.astype(int), weights) / weights.sum()
    return (np.cumsum(shares) - shares / 2)[y.astype(int)]


def lin_gap(y, x, weights, first, second):
    """Return the gap between two arms' own regressions at the mean of x, and its HC2 variance."""
    means = []
    variance = 0
    for inside in (first, second):
        own = np.column_stack([np.ones(len(y)), x])[inside]
        root = np.sqrt(weights[inside])
        solved = np.linalg.pinv(own * root[:, None], 1e-6)
        left = 1 - (own * root[:, None] * solved.T).sum(axis=1)
        residual = root * (y[inside] - own @ (solved @ (root * y[inside])))
        means.append(solved[0] @ (root * y[inside]))
        variance += np.sum((solved[0] * residual) ** 2 / np.where(left > 1e-5, left, np.inf))
    return means[0] - means[1], variance


def regression_of(rows, y, figure):
    """Return a function of the units' arms: the effect, its variance, and the squares that the arms explain.

    The model is that of lm(y ~ arm + x) or, with slopes of each arm's own, lm(y ~ arm * x) with x centred.
    """
    weights = unit_weights(rows)
    root = np.sqrt(weights / weights.sum())[:, None]
    basis = root * np.column_stack([np.ones(len(root)), read_matrix(figure, "model.csv", len(root))])
    by_arm = basis if figure["family"] == "own slopes" else root
    others = [figure["arm"], *(each for each in ARMS if each not in (figure["arm"], figure["versus"]))]
    outcome = root[:, 0] * by_unit(rows, y)
    outcome = outcome - basis @ (basis.T @ outcome)

    def fitted(arm):
        terms = np.hstack([by_arm * (arm == each)[:, None] for each in others])
        left, sizes, right = np.linalg.svd(terms - basis @ (basis.T @ terms), full_matrices=False)
        kept = sizes**2 > 1e-9
        left = left[:, kept]
        shares = left @ (right[kept, 0] / sizes[kept])
        residual = outcome - left @ (left.T @ outcome)
        if figure["method"] == "regression, HC2":
            room = 1 - (basis**2).sum(axis=1) - (left**2).sum(axis=1)
            variance = np.sum((shares * residual) ** 2 / np.where(room > 1e-5, room, np.inf))
        else:
            variance = (
                shares @ shares * (residual @ residual) / max(len(root) - basis.shape[1] - len(sizes), 1)
            )
        return shares @ outcome, variance, np.sum((left.T @ outcome) ** 2)

    return fitted


# The flexible fit of a number: each unit's residual from an average of Gaussian processes


def standardized(x):
    x = x[:, np.ptp(x, axis=0) > 0]
    return (x - x.mean(axis=0)) / x.std(axis=0, ddof=1) if x.size else x


def projection(x):
    directions, sizes, _ = np.linalg.svd(standardized(x), full_matrices=False)
    return directions[:, sizes > 1e-9 * sizes.max(initial=0)]


def unit_trace(kernel):
    centred = kernel - kernel.mean(axis=0) - kernel.mean(axis=1)[:, None] + kernel.mean()
    return centred / max(np.trace(centred) / len(kernel), 1e-12)


def kernels_of(x, variable):
    """Return six kernels, from straight lines to a surface. `variable` says which columns belong together."""

    def surface(points):
        return unit_trace(
            -np.sqrt(sum(((each[:, None] - each) ** 2 for each in points.T), 0 * np.eye(len(x))))
        )

    parts = [standardized(x[:, variable == each]) for each in np.unique(variable)]
    slopes = unit_trace(sum(unit_trace(part @ part.T) for part in parts))
    bends = unit_trace(sum(map(surface, parts)))
    joint = surface(standardized(x))
    whitened = unit_trace(projection(x) @ projection(x).T)
    blends = (
        (joint + 0.5 * bends + 0.3 * whitened) / 1.8,
        0.2 * joint + 0.8 * slopes,
        0.2 * bends + 0.8 * whitened,
    )
    return [slopes, whitened, bends, *blends]


def processes_of(kernels, signals, fitted):
    """Return each process's precision matrix and its log determinant, apart from the mean and `fitted`."""
    size = len(fitted)
    known = 1 / size + fitted @ fitted.T
    rest = np.eye(size) - known
    found = []
    for kernel in kernels:
        values, vectors = np.linalg.eigh(rest @ kernel @ rest - known)
        values = values[1 + fitted.shape[1] :].clip(0)
        vectors = vectors[:, 1 + fitted.shape[1] :]
        found += [
            (vectors / (1 + each * values) @ vectors.T, -np.log1p(each * values).sum()) for each in signals
        ]
    return found, size + 1 - fitted.shape[1], np.diag(rest) if fitted.size else 1


def one_fit(figure, units, score):
    """Return a function that gives the residuals of (units, columns), whose first column is the outcome."""
    basis = projection(np.column_stack([read_matrix(figure, "model.csv", units), score]))
    table = (
        read(Path(figure["data"], "kernels.csv")) if (HERE / figure["data"] / "kernels.csv").exists() else {}
    )
    block = table.pop("block", [])
    variable = np.array([name.split(":")[0] for name in table])
    signals = [0.01] * (units > 256 or score.size > 0) + [0.1, 0.3, 1, 3, 10, 30]
    blocks = []
    for own in (block == number for number in np.unique(block)):
        kernels = kernels_of(np.column_stack(list(table.values()))[own], variable)
        blocks.append((own, *processes_of(kernels, signals, projection(score[own][:, : int(units <= 256)]))))

    def residuals(values):
        values = values - values.mean(axis=0)
        values = values - basis @ (basis.T @ values)
        for own, processes, freedom, kept in blocks:
            y = values[own, 0] / (np.abs(values[own, 0]).max() or 1)
            logs = (
                np.array([log - freedom * np.log(max(y @ each @ y, 1e-300)) for each, log in processes]) / 2
            )
            precision = sum(
                w * each for w, (each, _) in zip(np.exp(logs - logs.max()), processes)
            )
            values[own] = precision @ values[own] * (kept / np.diag(precision))[:, None]
        return values

    return residuals


def left_out_fit(figure, units):
    """Return a function that gives left-out residuals.

    With a pilot's score it blends two fits, by the chance that the score predicts.
    """
    score = read_matrix(figure, "score.csv", units)
    plain = one_fit(figure, units, score[:, :0])
    if not score.size:
        return plain
    scored = one_fit(figure, units, score)
    expected = np.arctanh(0.8 * np.sqrt(figure["pilot_r_squared"]))

    def residuals(values):
        seen = np.arctanh(np.corrcoef(values[:, 0], score[:, 0])[0, 1].clip(-0.999, 0.999))
        trust = (1 + np.tanh((units - 3) * expected * (seen - expected / 2) / 2)) / 2
        return trust * scored(values) + (1 - trust) * plain(values)

    return residuals


def unit_outcomes(rows, values, figure):
    """Return the units' means, less what people's own columns explain by their slopes within the clusters."""
    own = read_matrix(figure, "within.csv", len(values))
    place = np.unique(rows["unit"], return_inverse=True)[1]
    within = own - by_unit({**rows, "weight": np.ones(len(values))}, own)[place]
    return by_unit(
        rows, values - own @ np.linalg.solve(within.T @ within + np.eye(own.shape[1]), within.T @ values)
    )


def left_out_estimate(rows, figure):
    """Return the effect at which the arms' mean residuals agree, refitting without the last effects."""
    others = [arm for arm in np.unique(rows["arm"]) if arm != figure["control"]]
    both = unit_outcomes(rows, np.column_stack([rows["y"], *(rows["arm"] == arm for arm in others)]), figure)
    arm_of = by_unit(rows, rows["arm"]).round()
    weights = unit_weights(rows)
    residuals = left_out_fit(figure, len(both))
    left = both
    for _ in range(50):
        gaps = np.array([gap(left, weights, arm_of == arm, arm_of == figure["control"]) for arm in others])
        effects = np.linalg.solve(gaps[:, 1:], gaps[:, 0])
        left = residuals(np.column_stack([both[:, 0] - both[:, 1:] @ effects, both]))[:, 1:]
    found = dict(zip([figure["control"], *others], [0, *effects]))
    return found[figure["arm"]] - found[figure["versus"]]


# Estimates


def estimate(rows, figure):
    y = rows["y"]
    ones = np.ones(len(rows["y"]))
    method = figure["method"]
    first = rows["arm"] == figure["arm"]
    second = rows["arm"] == figure["versus"]
    arms = [1.0 * (rows["arm"] == arm) for arm in np.unique(rows["arm"])]
    place = {arm: k for k, arm in enumerate(np.unique(rows["arm"]))}
    if method == "left-out":
        return left_out_estimate(rows, figure)
    if method == "regression":
        return regression_of(rows, y, figure)(by_unit(rows, rows["arm"]).round())[0]
    if method == "coefficient":
        return np.exp(fit(rows, y, figure, [first] if figure["family"] == "cox" else [first, ones])[0][0])
    if method == "wins":
        against = np.where(
            first, placements(y, rows["weight"] * second), placements(y, rows["weight"] * first)
        )
        crude = np.average(against, weights=rows["weight"] * first)
        return np.clip(fit(rows, against, figure, [first, ones])[0][0] + 1 - crude, 0, 1)
    if method == "standardized":
        coefficients = fit(rows, y, figure, arms)[0]
        baseline = read_matrix(figure, "model.csv", len(y)) @ coefficients[len(arms) :]
        risks = [
            1 / (1 + np.exp(-baseline - coefficients[place[figure[each]]])) for each in ("arm", "versus")
        ]
        one, other = np.average(risks, 1, rows["weight"])
        odds_ratio = one * (1 - other) / (other * (1 - one)) if other > 0 and one < 1 else np.inf
        return {"difference": one - other, "risk-ratio": one / other, "odds-ratio": odds_ratio}[
            figure["measure"]
        ]
    if method == "residual difference":
        of_outcome = fit(rows, y, figure, [ones])[1]
        of_arm = fit(rows, 1.0 * first, {**figure, "family": "linear"}, [ones])[1]
        return gap(of_outcome, rows["weight"], first, second) / gap(of_arm, rows["weight"], first, second)
    units = {"fit_weight": unit_weights(rows)}
    means = by_unit(rows, y)
    if method == "lin":
        x = read_matrix(figure, "model.csv", len(means))
        return lin_gap(means, x, unit_weights(rows), by_unit(rows, first) > 0.5, by_unit(rows, second) > 0.5)[
            0
        ]
    x = by_unit(rows, read_matrix(figure, "model.csv", len(y)))
    coefficients = fit(units, means, figure, [by_unit(rows, each) for each in arms], x)[0]
    return coefficients[place[figure["arm"]]] - coefficients[place[figure["versus"]]]


# P-values


def tested_values(rows, figure):
    """Return each unit's residual from a fit with no arms, and its expected events."""
    y = rows["y"] - figure["null"] * (rows["arm"] != figure["control"])
    y = placements(y, rows["weight"]) if figure["family"] == "ranks" else y
    if figure["method"] == "lin":
        return by_unit(rows, y), None
    if figure["family"] == "left-out":
        means = unit_outcomes(rows, y[:, None], figure)
        return left_out_fit(figure, len(means))(means)[:, 0], None
    _, residual, expected = fit(rows, y, figure, [np.ones(len(y))])
    return by_unit(rows, residual), by_unit(rows, expected)


def regression_statistics(rows, figure):
    """Return t / sqrt(1 + t^2) under every allocation or, among several arms, what orders them as F does."""
    fitted = regression_of(rows, rows["y"] - figure["null"] * (rows["arm"] != figure["control"]), figure)
    effect, variance, explained = np.transpose(list(map(fitted, arms_of_units(rows))))
    effect = np.where(np.abs(effect) > 1e-11 * np.ptp(rows["y"]), effect, 0)
    return np.sqrt(explained) if len(ARMS) > 2 else effect / np.sqrt(effect**2 + variance + 1e-300)


def statistics(rows, figure):
    """Return the test's statistic under every allocation."""
    if figure["method"].startswith("regression"):
        return regression_statistics(rows, figure)
    (values, expected) = tested_values(rows, figure)
    method = figure["method"]
    weights = unit_weights(rows)
    arms = arms_of_units(rows)
    if method == "rank":
        rounded = (values / (np.ptp(values) or 1)).round(7)
        values = np.searchsorted(np.sort(rounded), rounded) + np.searchsorted(
            np.sort(rounded), rounded, "right"
        )
    values = values - np.average(values, weights=weights)

    def sums(terms, arm):
        return np.concatenate(
            [(part == arm) @ terms for part in np.array_split(arms, 1 + arms.size // 10**6)]
        )

    def moments(arm):
        """Return the arm's weight, its mean, and that mean's variance."""
        mass = sums(weights, arm).clip(1e-100)
        mean = sums(weights * values, arm) / mass
        squares = sums(weights**2, arm)
        spread = (
            sums((weights * values) ** 2, arm) - 2 * mean * sums(weights**2 * values, arm) + mean**2 * squares
        )
        return (
            mass,
            mean,
            spread.clip(0) / np.where(mass**2 > (1 + 1e-9) * squares, mass**2 - squares, np.inf),
        )

    def over_error(difference, variance):
        """Return t / sqrt(1 + t^2), which orders allocations as t does and stays finite."""
        difference = np.where(np.abs(difference) > 1e-9 * np.abs(values).max(), difference, 0)
        return difference / np.sqrt(difference**2 + variance + 1e-300)

    if len(ARMS) > 2:
        return np.sqrt(sum(mass * mean**2 for mass, mean, _ in map(moments, ARMS)))
    arm = figure["arm"]
    versus = figure["versus"]
    (first, one, of_one) = moments(arm)
    (second, other, of_other) = moments(versus)
    difference = np.where(np.minimum(first, second) > 1e-9, one - other, 0)
    if method == "lin":
        x = read_matrix(figure, "model.csv", len(values))
        gaps = [
            lin_gap(values, x, weights, row == arm, row == versus) if np.ptp(row) else (0, 0) for row in arms
        ]
        return over_error(*np.transpose(gaps))
    if method == "whole events":
        share = figure["events"] * np.average((arm == ALLOCATIONS).mean(axis=1), weights=TICKETS)
        events = (first * one / figure["one_event"] + share).round(6).round().clip(0, figure["events"])
        return np.sign(figure["one_event"]) * (events - share)
    if method == "log-rank":
        return over_error(first * one, sums(expected, arm) * sums(expected, versus) / expected.sum())
    if method == "t":
        pooled = (of_one * first * (first - 1) + of_other * second * (second - 1)) / (
            first + second - 2
        ).clip(1)
        return over_error(difference, pooled * (1 / first + 1 / second))
    return over_error(difference, of_one + of_other) if method == "welch" else difference


def p_value(values, tickets, drawn, alternative):
    """Return the share of the tickets whose statistic is at least as extreme as the real one's."""
    tie = 1e-7 * np.abs(values).max()
    if alternative == "equal tails":
        order = np.argsort(values)
        running = np.concatenate([[0], np.cumsum(tickets[order])])
        below = running[np.searchsorted(values[order], values + tie, "right")]
        above = tickets.sum() - running[np.searchsorted(values[order], values - tie)]
        extremity = -np.minimum(np.minimum(below, above), tickets.sum() / 2)
        tie = 0
    else:
        extremity = {"two-sided": np.abs(values), "greater": values, "less": -values}[alternative]
    return tickets @ (extremity >= extremity[drawn] - tie) / tickets.sum()


def my_p_value(figure):
    """Return `my_statistic` and the design's two-sided p-value for it, or None if it is not filled in."""
    rows = read("rows.csv")
    drawn = int(figure["drawn"]) - 1
    chosen = np.arange(len(TICKETS))
    tickets = TICKETS
    if len(TICKETS) > MOST_ALLOCATIONS:
        others = np.random.default_rng(0).choice(
            len(TICKETS), MOST_ALLOCATIONS - 1, p=TICKETS / TICKETS.sum()
        )
        chosen = np.append(drawn, others)
        tickets = np.ones(MOST_ALLOCATIONS)
        drawn = 0

    def statistic(number):
        arm = ALLOCATIONS[number, rows["unit"].astype(int) - 1]
        return my_statistic({**rows, "arm": arm, "treated": 1 * (arm != figure["control"])})

    if (real := statistic(chosen[drawn])) is None:
        return None
    if not np.isfinite(real):
        sys.exit("my_statistic gives no number for the real allocation.")
    return real, p_value(np.nan_to_num(list(map(statistic, chosen))), tickets, drawn, "two-sided")


def redone(figure):
    rows = read(Path(figure["data"], "rows.csv"))
    if figure["figure"] == "estimate":
        return estimate(rows, figure)
    alternative = "greater" if len(ARMS) > 2 else figure["alternative"]
    return p_value(statistics(rows, figure), TICKETS, int(figure["drawn"]) - 1, alternative)


def main():
    table = read("figures.csv")
    figures = [dict(zip(table, row)) for row in zip(*table.values())]
    differing = 0
    for figure in figures:
        if figure["figure"] == "none":
            print(f"{figure['label']} = {figure['reported']:.6g} is not redone: {figure['why_not']}")
            continue
        value = redone(figure)
        agrees = abs(value - figure["reported"]) <= 1e-5 * abs(figure["reported"]) + 1e-7
        differing += not agrees
        print(
            f"{figure['label']} = {value:.6g} ({'as' if agrees else 'DIFFERS from'} reported, "
            f"{figure['reported']:.6g})"
        )
    if own := my_p_value(figures[0]):
        print("Your own model: statistic = {:.6g}, p = {:.6g}".format(*own))
    return differing


if __name__ == "__main__":
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    if main() and "IPython" not in sys.modules:  # a notebook has no status to end with
        sys.exit(1)
