"""Redo the trial's estimates, p-values and intervals without mdesign. README.md describes the files.

It needs Python 3.9 and NumPy 1.19, or later. In a notebook, first make this folder the working directory.
"""

# ruff: noqa: B905 (zip has no `strict` in Python 3.9)

import csv
import sys
from functools import lru_cache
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
TOTAL = TICKETS.sum()
ARMS = np.arange(len(read("arms.csv")["arm"]))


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


def drawn_arms(rows):
    return by_unit(rows, rows["arm"]).round().astype(int)


def arm_sums(arms, arm, terms):
    """Return the sums of the units' terms over one arm, under every allocation."""
    return np.concatenate([(part == arm) @ terms for part in np.array_split(arms, 1 + arms.size // 10**6)])


def numbers(text):
    return np.array(str(text).strip("[]").split(), float)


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


def regression_of(rows, figure):
    """Return a function of the units' arms: the effect, its variance, and the squares that the arms explain.

    The model is that of lm(y ~ arm + x) or, with slopes of each arm's own, lm(y ~ arm * x) with x centred.
    It is fitted to both y and the real treatment, from which the fit to y less any effect follows.
    """
    weights = unit_weights(rows)
    root = np.sqrt(weights / weights.sum())[:, None]
    basis = root * np.column_stack([np.ones(len(root)), read_matrix(figure, "model.csv", len(root))])
    by_arm = basis if figure["family"] == "own slopes" else root
    others = [figure["arm"], *(each for each in ARMS if each not in (figure["arm"], figure["versus"]))]
    outcome = root * by_unit(rows, np.column_stack([rows["y"], rows["arm"] != figure["control"]]))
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
            variance = residual.T * (shares**2 / np.where(room > 1e-5, room, np.inf)) @ residual
        else:
            freedom = max(len(root) - basis.shape[1] - len(sizes), 1)
            variance = shares @ shares * (residual.T @ residual) / freedom
        return shares @ outcome, variance, (outcome.T @ left) @ (left.T @ outcome)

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
            precision = sum(w * each for w, (each, _) in zip(np.exp(logs - logs.max()), processes))
            values[own] = precision @ values[own] * (kept / np.diag(precision))[:, None]
        return values

    return residuals


@lru_cache(1)
def left_out_fit(data, pilot_r_squared, units):
    """Return a function that gives left-out residuals.

    With a pilot's score it blends two fits, by the chance that the score predicts.
    """
    figure = {"data": data}
    score = read_matrix(figure, "score.csv", units)
    plain = one_fit(figure, units, score[:, :0])
    if not score.size:
        return plain
    scored = one_fit(figure, units, score)
    expected = np.arctanh(0.8 * np.sqrt(pilot_r_squared))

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


def left_out_contrast(rows, figure):
    """Return what `contrast_fit` does, at the effects where the arms' mean residuals agree."""
    others = ARMS[figure["control"] != ARMS]
    both = unit_outcomes(rows, np.column_stack([rows["y"], rows["arm"][:, None] == others]), figure)
    inside = unit_weights(rows) * (drawn_arms(rows) == ARMS[:, None])
    means = inside / inside.sum(axis=1, keepdims=True).clip(1e-300)
    versus_control = means[others] - means[int(figure["control"])]
    residuals = left_out_fit(figure["data"], figure["pilot_r_squared"], len(both))
    left = both - both.mean(axis=0)
    effects = np.inf
    for _ in range(50):  # each round refits with the last round's effects taken out
        gaps = versus_control @ left
        last, effects = effects, np.linalg.lstsq(gaps[:, 1:], gaps[:, 0], rcond=1e-9)[0]
        if np.abs(effects - last).max() <= 1e-11 * np.abs(left[:, 0]).max():
            break
        left = residuals(np.column_stack([both[:, 0] - both[:, 1:] @ effects, both]))[:, 1:]
    contrast = numbers(figure["contrast"])
    column = left[:, 1:] @ (contrast[others] - contrast[int(figure["control"])]) / (contrast @ contrast)
    freedom_left = contrast[others] @ versus_control @ column
    return contrast[others] @ effects, left[:, 0] - left[:, 1:] @ effects, column, 0 * column, freedom_left


# Contrasts of a number among several arms. The other arms' estimated effects are taken out first.


def directions(columns, beside=None, most=None):
    """Return the columns' leading orthonormal directions, apart from those in `beside`."""
    if not columns.size:
        return columns
    rest = columns if beside is None else columns - beside @ (beside.T @ columns)
    basis, sizes, _ = np.linalg.svd(rest, full_matrices=False)
    return basis[:, sizes > 1e-8 * np.linalg.norm(columns)][:, :most]


def contrast_fit(rows, figure):
    """Return the contrast's estimate in lm(y ~ arm + x), and what its tests need.

    Those are the residuals, what the other terms leave of the contrast's regressor, the part of the residuals
    that the design's covariates explain, and the share of the degrees of freedom that the slopes leave.
    """
    if figure["family"] == "left-out":
        return left_out_contrast(rows, figure)
    contrast = numbers(figure["contrast"])
    arm = drawn_arms(rows)
    root = np.sqrt(unit_weights(rows))
    x = read_matrix(figure, "model.csv", len(root))
    regressor = contrast / (contrast @ contrast)
    other_terms = np.eye(len(ARMS)) - np.outer(contrast, regressor)
    others = directions(root[:, None] * np.column_stack([other_terms[arm], x]))
    both = root[:, None] * np.column_stack([by_unit(rows, rows["y"]), regressor[arm]])
    y, column = (both - others @ (others.T @ both)).T
    effect = column @ y / (column @ column)
    residuals = y - effect * column
    fitted = np.column_stack([others, column / np.linalg.norm(column)])
    spare = len(root) - fitted.shape[1]
    balanced = directions(root[:, None] * read_matrix(figure, "balanced.csv", len(root)), fitted, spare // 3)
    explained = balanced @ (balanced.T @ residuals)
    freedom_left = (spare - balanced.shape[1]) / max(len(root) - len(ARMS), 1)
    return effect, residuals / root, column / root, explained / root, freedom_left


def design_variances(arms, contrast, columns):
    """Return the mean square over the design of each column's contrast, and the same for unit noise."""
    contrasts = noise = 0
    for arm in np.flatnonzero(contrast):
        sums = arm_sums(arms, arm, np.column_stack([np.ones(len(columns)), columns]))
        size = sums[:, :1].clip(1)
        contrasts = contrasts + contrast[arm] * sums[:, 1:] / size
        noise += contrast[arm] ** 2 * (TICKETS @ (1 / size[:, 0])) / TOTAL
    return TICKETS @ contrasts**2 / TOTAL, noise


def extremity(values, alternative):
    return {"two-sided": np.abs(values), "greater": values, "less": -values}[alternative]


def t_p_value(t, freedom, alternative):
    """Return Student's p-value. NumPy has none, so the density is integrated over atan(t / sqrt(freedom))."""
    nodes, weights = np.polynomial.legendre.leggauss(200)
    far = min(np.pi / 2, 40 / np.sqrt(freedom))

    def area(start):
        angles = start + (far - start) * (nodes + 1) / 2
        return (far - start) * weights @ np.exp((1 - freedom) / 2 * np.log1p(np.tan(angles) ** 2))

    tail = area(min(np.arctan(abs(t) / np.sqrt(freedom)), far)) / area(0) / 2
    if alternative == "two-sided":
        return 2 * tail
    return tail if extremity(t, alternative) > 0 else 1 - tail


def welch_test(rows, figure):
    """Return the p-value of any null: Welch's t on the normal scale (Wallace), counted over the design."""
    effect, residuals, column, explained, freedom_left = contrast_fit(rows, figure)
    contrast = numbers(figure["contrast"])
    compared = np.flatnonzero(contrast)
    contrast_of = contrast[compared]
    w = unit_weights(rows)
    arms = arms_of_units(rows)
    drawn = int(figure["drawn"]) - 1
    # What the covariates explain varies only as far as the design leaves them unbalanced.
    known = design_variances(arms, contrast, w * explained)[0][0] + (1e-9 * np.ptp(rows["y"])) ** 2 + 1e-200
    noise = residuals - explained
    terms = [w * each for each in (1, residuals, column, noise)]
    terms += [w**2 * each for each in (1, noise, column, noise**2, noise * column, column**2)]
    sums = np.array([arm_sums(arms, arm, np.column_stack(terms)).T for arm in compared]).swapaxes(0, 1)
    size = np.where(sums[0] > 1e-9, sums[0], np.inf)
    mean_residual, mean_column, mean_noise = sums[1:4] / size
    mass, by_noise, by_column, noise_squares, products, column_squares = sums[4:] / size**2
    inverse_freedoms = np.minimum(mass / (1 - mass).clip(1e-9), 1)

    def variance_and_freedom(shift, scale=1):
        centre = mean_noise + shift * mean_column
        squares = noise_squares + 2 * shift * products + shift**2 * column_squares
        within = squares - 2 * centre * (by_noise + shift * by_column) + centre**2 * mass
        parts = (
            contrast_of[:, None] ** 2 * within.clip(0) / np.where(mass < 1 - 1e-9, 1 - mass, np.inf) / scale
        )
        variance = parts.sum(axis=0) + known
        return variance, 1 / (((parts / variance) ** 2 * inverse_freedoms).sum(axis=0) + 1e-9)

    def test(null):
        shift = effect - null
        variance, freedom = variance_and_freedom(shift)
        t = contrast_of @ (mean_residual + shift * mean_column) / np.sqrt(variance)
        z = extremity(np.sign(t) * np.sqrt((freedom - 0.5) * np.log1p(t**2 / freedom)), figure["alternative"])
        p = TICKETS @ (z >= z[drawn] - 1e-6) / TOTAL
        if min(np.sum(arms[drawn] == arm) for arm in compared) >= 10:
            return p
        # A small arm shows its spread poorly, so Welch's own test must reject too.
        variance, freedom = (each[drawn] for each in variance_and_freedom(0, freedom_left))
        t = shift * np.sqrt(max(contrast_of @ mean_column[:, drawn], 0) / variance)
        return max(p, np.floor(t_p_value(t, freedom, figure["alternative"]) * TOTAL) / TOTAL)

    return test


def inverses(matrices):
    """Invert (terms, terms, allocations) by sweeping. As in lm, a term that earlier ones fit is dropped."""
    for term in range(len(matrices)):
        row = matrices[term].copy()
        inverse = 1 / np.where(row[term] > 1e-9, row[term], np.inf)
        matrices = matrices - row[:, None] * row * inverse
        matrices[term] = matrices[:, term] = row * inverse
        matrices[term, term] = -inverse
    return -matrices


def pooled_test(rows, figure):
    """Return the p-value of any null by ANCOVA's t, counted over the design, and the real t at the null."""
    effect, residuals, column, _, _ = contrast_fit(rows, figure)
    others = ARMS[figure["control"] != ARMS]
    own = numbers(figure["contrast"])
    root = np.sqrt(unit_weights(rows) / rows["weight"].sum())[:, None]
    # The flexible fit's residuals have been adjusted already.
    x = root[:, :0] if figure["family"] == "left-out" else read_matrix(figure, "model.csv", len(root))
    basis = directions(root * np.column_stack([np.ones(len(root)), x]))
    both = root * np.column_stack([residuals, column])
    both -= basis @ (basis.T @ both)
    arms = arms_of_units(rows)
    sums = np.array([arm_sums(arms, arm, root * np.hstack([root, both, basis])) for arm in others])
    shared = np.einsum("arx,brx->abr", sums[:, :, 3:], sums[:, :, 3:])
    covariance = inverses(np.eye(len(others))[:, :, None] * sums[:, :, 0] - shared)
    freedom = max(len(root) - basis.shape[1] - len(others), 1)
    drawn = int(figure["drawn"]) - 1

    def estimates_and_errors(shift, contrast):
        scores = sums[:, :, 1:3] @ [1, shift]
        coefficients = (covariance * scores).sum(axis=1)
        spread = (np.sum((both @ [1, shift]) ** 2) - (coefficients * scores).sum(axis=0)).clip(0) / freedom
        factor = np.einsum("a,abr,b->r", contrast[others], covariance, contrast[others])
        return contrast[others] @ coefficients, np.sqrt(spread * factor.clip(0))

    def test(null, beside=()):
        """With contrasts `beside` it, an allocation counts if any of them is as extreme."""
        found = np.array([estimates_and_errors(effect - null, each) for each in (own, *beside)])
        estimates = np.where(np.abs(found[:, 0]) > 1e-11 * np.ptp(rows["y"]), found[:, 0], 0)
        t = extremity(estimates / (np.hypot(estimates, found[:, 1]) + 1e-300), figure["alternative"])
        return TICKETS @ (t.max(axis=0) >= t[0, drawn] - 1e-9) / TOTAL

    (level, error), (moved, _) = (estimates_and_errors(shift, own) for shift in (0, 1))
    return test, (effect - figure["null"]) * (moved - level)[drawn] / (error[drawn] + 1e-100)


# A ratio of means: each arm's outcomes are divided by its ratio, and what is left is analysed as a number


def divided(rows, ratios):
    y = rows["y"] / ratios[rows["arm"].astype(int)]
    return {**rows, "y": y / y.mean()}


def against_control(figure, arm):
    contrast = 1 * (arm == ARMS) - (figure["control"] == ARMS)
    return {**figure, "contrast": " ".join(map(str, contrast))}


def mean_ratios(rows, figure):
    """Return each arm's ratio to the control: with them divided out, the analysis finds no difference."""
    others = [int(arm) for arm in np.unique(rows["arm"]) if arm != figure["control"]]
    means = np.bincount(rows["arm"].astype(int), rows["y"]) / np.bincount(rows["arm"].astype(int)).clip(1)
    ratios = np.ones(len(ARMS))
    ratios[others] = means[others] / means[int(figure["control"])]
    for _ in range(200):
        left = divided(rows, ratios)
        differences = np.array([contrast_fit(left, against_control(figure, arm))[0] for arm in others])
        ratios[others] *= np.exp(differences / np.average(left["y"], weights=rows["weight"]) / 1.5)
        if np.abs(differences).max() < 1e-9:
            break
    return ratios


# Risks: a logistic model is standardized over all the rows, and tested by Miettinen and Nurminen's score


def logistic(predictor):
    return (1 + np.tanh(predictor / 2)) / 2


def standardized_risks(rows, figure):
    """Return (compared arms, rows): each row's risk had it been in each arm. The model's fit comes second."""
    fitted = fit(rows, rows["y"], figure, [1.0 * (rows["arm"] == arm) for arm in ARMS])
    baseline = read_matrix(figure, "model.csv", len(rows["y"])) @ fitted[0][len(ARMS) :]
    predicted = []
    for arm in np.flatnonzero(numbers(figure["contrast"])):
        own = rows["y"][rows["arm"] == arm]
        # Where all or none of an arm have the event, the fit only tends to that risk.
        predicted.append(logistic(baseline + fitted[0][arm]) if np.ptp(own) else own[0] + 0 * baseline)
    return np.array(predicted), fitted


def risk_contrast(risks, contrast, measure):
    """Return the contrast of the risks or, for a ratio, its logarithm."""
    with np.errstate(divide="ignore", invalid="ignore"):
        scales = {"difference": risks, "risk-ratio": np.log(risks), "odds-ratio": np.log(risks / (1 - risks))}
        return contrast @ scales[measure]


def sandwich(rows, figure, predicted, fitted, slopes):
    """Return the units' influence on the risks' sum with these `slopes`, its HC2 variance and freedom."""
    _, residual, curvature = fitted
    unit = np.unique(rows["unit"], return_inverse=True)[1]
    share = rows["weight"] / rows["weight"].sum()
    x = np.column_stack([rows["arm"][:, None] == ARMS, read_matrix(figure, "model.csv", len(unit))])
    information = rows["fit_weight"] * curvature
    penalty = 1e-8 + figure["ridge"] * (np.arange(x.shape[1]) >= len(ARMS))
    covariance = np.linalg.inv(x.T * information @ x + np.diag(penalty))
    moves = slopes[:, None] * predicted * (1 - predicted) * share
    gradient = np.concatenate([0.0 * ARMS, moves.sum(axis=0) @ x[:, len(ARMS) :]])
    gradient[np.flatnonzero(numbers(figure["contrast"]))] = moves.sum(axis=1)
    column = x @ covariance @ gradient
    # Shrunken slopes leave some imbalance in the estimate, which the sandwich alone would miss.
    from_ridge = np.clip(gradient @ covariance @ gradient / (information @ column**2 + 1e-300), 1, 1.5)
    sums = np.column_stack([np.bincount(unit, information * each) for each in x.T])
    leverage = ((sums @ covariance * sums).sum(axis=1) / (np.bincount(unit, information) + 1e-300)).clip(0, 1)
    influence = np.bincount(unit, column * rows["fit_weight"] * residual)
    influence *= np.sqrt(from_ridge / np.where(leverage < 1 - 1e-5, 1 - leverage, np.inf))
    effects = slopes @ predicted
    variance = influence @ influence + np.sum(np.bincount(unit, share * (effects - share @ effects)) ** 2)
    # Satterthwaite's degrees of freedom. An arm counts as fewer units if they weigh unequally.
    inside = 1.0 * (drawn_arms(rows) == ARMS[:, None])
    shares = np.bincount(unit, information * column)
    counted = (inside @ shares**2) ** 2 / (inside @ shares**4 + 1e-300)
    freedoms = (counted * (1 - inside @ leverage / inside.sum(axis=1).clip(1))).clip(1)
    if variance < 1e-100:
        return influence, variance, freedoms.sum()
    return influence, variance, 1 / np.sum((inside @ influence**2 / variance) ** 2 / freedoms)


def balance_factor(rows, figure, influence):
    """Return the influence's variance over the design against noise's, and the real allocation's share."""
    contrast = numbers(figure["contrast"])
    arm = drawn_arms(rows)
    involved = contrast[arm] != 0
    fitted = directions(1.0 * (arm[:, None] == np.flatnonzero(contrast)))
    columns = read_matrix(figure, "units.csv", len(arm)) * involved[:, None]
    fitted = np.hstack([fitted, directions(columns, fitted, max(involved.sum() - 1 - fitted.shape[1], 0))])
    residuals = influence * np.sign(contrast[arm])
    residuals -= fitted @ (fitted.T @ residuals)
    real = contrast[arm] / np.bincount(arm)[arm]
    squares, noise = design_variances(
        arms_of_units(rows), contrast, np.column_stack([residuals, real, fitted])
    )
    freedom = involved.sum() - fitted.shape[1]
    left = noise * involved.mean() - squares[2:].sum()
    share = min(squares[1] / noise / (real @ real), 0.5)
    if freedom < 1 or left < 1e-9 * noise or residuals @ residuals <= 1e-12 * (influence @ influence):
        return 1, share
    return squares[0] / (residuals @ residuals) * freedom / left, share


def design_effect(rows, figure, influence, ratio, freedom):
    """Return the factor on the binomial variance, and its degrees of freedom.

    `ratio` is the sandwich's variance over the binomial one, or None if there is nothing to allow for.
    """
    balance, share = (1, 0) if figure["is_complete"] else balance_factor(rows, figure, influence)
    inverse_freedom = max(share / (1 - share) - min(balance, 1) / max(len(influence) - 2, 1), 0)
    seen = rows["y"][numbers(figure["contrast"])[rows["arm"].astype(int)] != 0]
    events = min(seen.sum(), len(seen) - seen.sum())
    trusted = events / (events + 3)  # a few events prove no gain, so a factor below 1 is shrunk toward it
    if figure["has_clusters"]:
        factor = balance * (1 if ratio is None else ratio)
        factor = max(factor, trusted * factor + 1 - trusted)
    else:
        # The balance is only an estimate, so it is moved toward 1 by its own error.
        gain = (trusted * balance + 1 - trusted) * (1 + 2.7 * trusted * inverse_freedom)
        balance = max(balance / (1 + np.sqrt(2 * inverse_freedom)), 1) if balance > 1 else min(gain, 1)
        if ratio is None:
            return balance, 1e9
        factor = balance * max(ratio, trusted * ratio + 1 - trusted)
        inverse_freedom = 0
    return factor, 1 / min((inverse_freedom + 1 / freedom) * (trusted if factor <= 1 else 1) + 1e-9, 1)


def root_of(falling):
    """Return where a falling function is 0, by bisection."""
    low, high = -50, 50
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if falling(middle) > 0 else (low, middle)
    return low


def score_deviate(risks, sizes, contrast, measure, effect, factor):
    """Return the score statistic. It allows for skewness (Gart and Nam) where that widens the interval."""
    if measure == "odds-ratio":
        level = root_of(lambda level: sizes @ (risks - logistic(level + contrast * effect / 2)))
        likeliest = logistic(level + contrast * effect / 2)
        slopes = contrast / (likeliest * (1 - likeliest)).clip(1e-30)
    else:
        # The null is linear in the risks, so Lagrange's multiplier gives the likeliest ones.
        slopes = contrast * (1 if measure == "difference" else np.exp(-contrast * effect / 2))
        target = effect if measure == "difference" else 0

        def pushed(multiplier):
            push = np.sinh(multiplier) * slopes / sizes
            seen, size = np.where(push < 0, 1 - risks, risks), np.abs(push)
            moved = 2 * seen / (1 + size + np.sqrt(((1 + size) ** 2 - 4 * size * seen).clip(0)))
            return np.where(push < 0, 1 - moved, moved).clip(0, 1)

        likeliest = pushed(root_of(lambda multiplier: slopes @ pushed(multiplier) - target))
    spreads = likeliest * (1 - likeliest)
    score = slopes @ (risks - likeliest)
    if abs(score) < 1e-12:
        return 0
    variance = slopes**2 @ (spreads / sizes) * sizes.sum() / max(sizes.sum() - 1, 1) + 1e-60
    plain = score / np.sqrt(factor * variance)
    skew = (
        slopes**3 @ (spreads * (1 - 2 * likeliest) / sizes**2) / variance**1.5 * np.sqrt(max(factor, 1)) / 6
    )
    square = 1 + 4 * skew * (plain + skew)
    return plain if square < 0 else np.median([0, plain, 2 * (plain + skew) / (1 + np.sqrt(square))])


def score_test(rows, figure):
    """Return the p-value of any null, rounded up to whole tickets."""
    measure = figure["measure"]
    compared = np.flatnonzero(numbers(figure["contrast"]))
    contrast = numbers(figure["contrast"])[compared]
    predicted, fitted = standardized_risks(rows, figure)
    risks = np.average(predicted, 1, rows["weight"]).clip(0, 1).round(14)
    inside = rows["weight"] * (rows["arm"] == compared[:, None])
    sizes = inside.sum(axis=1) ** 2 / (inside**2).sum(axis=1)
    centre = risk_contrast(risks, contrast, measure)
    # A ratio that is 0 or infinite has no variance, so that of the difference shows what adjusting gains.
    scales = {"difference": 1, "risk-ratio": risks, "odds-ratio": risks * (1 - risks)}
    slopes = contrast / scales[measure if np.isfinite(centre) else "difference"]
    influence, variance, freedom = sandwich(rows, figure, predicted, fitted, slopes)
    binomial = slopes**2 @ (risks * (1 - risks) / (sizes - 1).clip(1))
    is_plain = binomial < 1e-14 or not (figure["has_clusters"] or figure["has_columns"])
    factor, freedom = design_effect(
        rows, figure, influence, None if is_plain else variance / binomial, freedom
    )

    def test(null):
        effect = null if measure == "difference" else np.log(null)
        z = 0 if np.isnan(centre) else score_deviate(risks, sizes, contrast, measure, effect, factor)
        z = max(z, 0) if effect < centre else min(z, 0)
        return np.clip(np.ceil(t_p_value(z, freedom, figure["alternative"]) * TOTAL), 1, TOTAL) / TOTAL

    return test


# Estimates


def estimate(rows, figure):
    y = rows["y"]
    ones = np.ones(len(rows["y"]))
    method = figure["method"]
    first = rows["arm"] == figure["arm"]
    second = rows["arm"] == figure["versus"]
    arms = [1.0 * (rows["arm"] == arm) for arm in np.unique(rows["arm"])]
    place = {arm: k for k, arm in enumerate(np.unique(rows["arm"]))}
    contrast = numbers(figure["contrast"])
    if figure["measure"] == "mean-ratio":
        return np.prod(mean_ratios(rows, figure) ** contrast)
    if method == "contrast":
        return contrast_fit(rows, figure)[0]
    if method == "regression":
        return regression_of(rows, figure)(drawn_arms(rows))[0][0]
    if method == "coefficient":
        return np.exp(fit(rows, y, figure, [first] if figure["family"] == "cox" else [first, ones])[0][0])
    if method == "wins":
        against = np.where(
            first, placements(y, rows["weight"] * second), placements(y, rows["weight"] * first)
        )
        crude = np.average(against, weights=rows["weight"] * first)
        return np.clip(fit(rows, against, figure, [first, ones])[0][0] + 1 - crude, 0, 1)
    if method == "standardized":
        risks = np.average(standardized_risks(rows, figure)[0], 1, rows["weight"])
        found = risk_contrast(risks, contrast[contrast != 0], figure["measure"])
        return found if figure["measure"] == "difference" else np.exp(found)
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
        return left_out_fit(figure["data"], figure["pilot_r_squared"], len(means))(means)[:, 0], None
    _, residual, expected = fit(rows, y, figure, [np.ones(len(y))])
    separated_below = 0.5 if figure["family"] == "logistic" and not figure["ridge"] else 1e-3
    if figure["family"] in ("logistic", "poisson") and np.abs(residual).max() < separated_below - 1e-6:
        residual = 0 * residual  # the columns separate the events from the rest, so nothing is left to test
    return by_unit(rows, residual), by_unit(rows, expected)


def regression_statistics(rows, figure):
    """Return a function of the null: each allocation's t / sqrt(1 + t^2), or what orders them as F does."""
    effects, variances, squares = map(np.array, zip(*map(regression_of(rows, figure), arms_of_units(rows))))

    def at(null):
        less = np.array([1, -null])
        if len(ARMS) > 2:
            return np.sqrt((squares @ less @ less).clip(0))
        effect = np.where(np.abs(effects @ less) > 1e-11 * np.ptp(rows["y"]), effects @ less, 0)
        return effect / np.sqrt(effect**2 + (variances @ less @ less).clip(0) + 1e-300)

    return at


def statistics(rows, figure):
    """Return the statistic of the residuals under every allocation."""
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
        return arm_sums(arms, arm, terms)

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

    def share(arm):
        return np.average((arm == ALLOCATIONS).mean(axis=1), weights=TICKETS)

    def excess_events(arm):
        """Return the arm's adjusted events, rounded, less its share of them."""
        fair = figure["events"] * share(arm)
        events = (sums(weights * values, arm) / figure["one_event"] + fair).round(6).round()
        return np.sign(figure["one_event"]) * (events.clip(0, figure["events"]) - fair)

    if method == "whole events":
        if len(ARMS) == 2:
            return excess_events(figure["arm"])
        return np.sqrt(sum(excess_events(arm) ** 2 / share(arm) for arm in ARMS))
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
    tie = 2e-10 * np.abs(values).max()
    if alternative == "equal tails":
        order = np.argsort(values)
        running = np.concatenate([[0], np.cumsum(tickets[order])])
        below = running[np.searchsorted(values[order], values + tie, "right")]
        above = tickets.sum() - running[np.searchsorted(values[order], values - tie)]
        extreme = -np.minimum(np.minimum(below, above), tickets.sum() / 2)
        tie = 0
    else:
        extreme = extremity(values, alternative)
    return tickets @ (extreme >= extreme[drawn] - tie) / tickets.sum()


def exact_test(rows, figure):
    """Return the p-value of any effect that is the same for every unit."""
    is_regression = figure["method"].startswith("regression")
    at = regression_statistics(rows, figure) if is_regression else None
    alternative = "greater" if len(ARMS) > 2 else figure["alternative"]

    def test(null):
        values = at(null) if is_regression else statistics(rows, {**figure, "null": null})
        return p_value(values, TICKETS, int(figure["drawn"]) - 1, alternative)

    return test


def ratio_test(rows, figure):
    """Return the p-value of any ratio of means. It is divided out, and so are the other arms' estimates."""
    contrast = numbers(figure["contrast"])
    ratios = None if figure["test"] == "exact" else mean_ratios(rows, figure)

    def test(null):
        if ratios is None:
            return exact_test(divided(rows, np.where(figure["control"] == ARMS, 1, null)), figure)(0)
        tried = np.where(contrast > 0, null * ratios[contrast.argmin()], ratios)
        return welch_test(divided(rows, tried), figure)(0)

    return test


def test_of(rows, figure):
    """Return the function that gives the figure's p-value at any null."""
    if figure["measure"] == "mean-ratio":
        return ratio_test(rows, figure)
    if figure["test"] == "pooled":
        return pooled_test(rows, figure)[0]
    return {"exact": exact_test, "welch": welch_test, "score": score_test}[figure["test"]](rows, figure)


# Families of comparisons


def holm(p_values):
    order = np.argsort(p_values, kind="stable")
    return np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))[np.argsort(order)]


def step_down(members):
    """Set each contrast against the most extreme of those that were no more extreme (Dunnett and Tamhane)."""
    tests, t = zip(*(pooled_test(rows_of(each), each) for each in members))
    order = np.argsort(-extremity(np.array(t), members[0]["alternative"]), kind="stable")
    contrasts = [numbers(members[place]["contrast"]) for place in order]
    found = [tests[place](members[0]["null"], contrasts[rank + 1 :]) for rank, place in enumerate(order)]
    return np.maximum.accumulate(found)[np.argsort(order)]


# Intervals


def turn_at(test, figure, centre):
    """Return whether the test turns at the reported limit, and its p-values just inside and outside that.

    mdesign finds a limit by a search, so it may be off by up to 1/200 of its distance from the estimate.
    """
    is_ratio = figure["measure"] != "difference"
    limit = figure["reported"]
    distance = abs(np.log(limit / centre) if is_ratio else limit - centre) if np.isfinite(centre) else 1
    outward = distance * (1 if figure["figure"] == "upper" else -1)
    inside, outside = 0, 1
    for step in outward * np.array([1e-6, 1e-5, 1e-4, 1e-3, 5e-3]):
        if inside <= figure["alpha"]:
            inside = test(limit * np.exp(-step) if is_ratio else limit - step)
        if outside > figure["alpha"]:
            outside = test(limit * np.exp(step) if is_ratio else limit + step)
    return outside <= figure["alpha"] < inside, inside, outside


# Your own model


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


# Each figure in turn


def rows_of(figure):
    return read(Path(figure["data"], "rows.csv"))


TABLE = read("figures.csv")
FIGURES = [dict(zip(TABLE, row)) for row in zip(*TABLE.values())]
OF_ONE_TEST = ("data", "test", "method", "family", "measure", "contrast", "control", "alternative")
LAST_TEST = {}


def kept_test(figure):
    """Return the figure's test. The last is kept, since a p-value and its two limits share it."""
    key = tuple(figure[name] for name in (*OF_ONE_TEST, "ridge", "dispersion"))
    if key not in LAST_TEST:
        LAST_TEST.clear()
        LAST_TEST[key] = test_of(rows_of(figure), figure)
    return LAST_TEST[key]


@lru_cache(None)
def stepped_down(among):
    return step_down([FIGURES[int(number) - 1] for number in numbers(among)])


def redone(figure, earlier):
    """Return the figure. `earlier` holds what this script found for those before it, by their numbers."""
    kind = figure["figure"]
    if kind in ("holm", "step-down"):
        among = list(numbers(figure["among"]))
        found = holm([earlier[each] for each in among]) if kind == "holm" else stepped_down(figure["among"])
        return min(figure["outcomes"] * found[among.index(figure["own"])], 1)
    if kind == "estimate":
        value = estimate(rows_of(figure), figure)
        return np.clip(value, -figure["bound"], figure["bound"]) if figure["bound"] else value
    if kind == "bonferroni":
        pairs = [against_control(figure, arm) for arm in ARMS if arm != figure["control"]]
        return min(len(pairs) * min(kept_test(each)(figure["null"]) for each in pairs), 1)
    return kept_test(figure)(figure["null"])


def main():
    differing = 0
    earlier = {}
    for number, figure in enumerate(FIGURES, 1):
        label, reported = figure["label"], figure["reported"]
        if figure["figure"] == "none":
            print(f"{label} = {reported:.6g} is not redone: {figure['why_not']}")
            continue
        if figure["figure"] in ("lower", "upper"):
            agrees, inside, outside = turn_at(kept_test(figure), figure, earlier.get(figure["own"], np.nan))
            found = f"{label}: p = {inside:.6g} just inside, and {outside:.6g} just outside"
        else:
            earlier[number] = redone(figure, earlier)
            agrees = abs(earlier[number] - reported) <= 1e-5 * abs(reported) + 1e-7
            found = f"{label} = {earlier[number]:.6g}"
        differing += not agrees
        print(f"{found} ({'as' if agrees else 'DIFFERS from'} reported, {reported:.6g})")
    if own := my_p_value(FIGURES[0]):
        print("Your own model: statistic = {:.6g}, p = {:.6g}".format(*own))
    return differing


if __name__ == "__main__":
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    if main() and "IPython" not in sys.modules:  # a notebook has no status to end with
        sys.exit(1)
