"""Runs the pinned requests, and compares their figures with those of the release that was pinned.

Run as a script, it prints every difference that no correction explains, as corrections.yaml takes them.
Only the public interface is used, so that the package can be rearranged under it.
"""

import json
import math
import re
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import yaml

HERE = Path(__file__).resolve().parent
FIXTURES = HERE.parent / "fixtures"
CORRECTIONS = HERE / "corrections.yaml"
ABSENT = "(absent)"

# Any other text is prose, which a later release may reword.
CATEGORIES = {
    *("outcome", "type", "statistic", "recipe", "measure", "adjust_model", "adjusted_for", "interval"),
    *("alternative", "better", "name", "arms", "arm", "versus", "comparison", "column", "level", "visit"),
    *("dropped_ids", "fingerprint"),
}
# Here a null is a finding, such as an open end. Elsewhere it is a blank, which a later release may fill.
MAY_BE_NULL = {"estimate", "standard_error", "ci_low", "ci_high", "p_value", "non_inferior"}
# These repeat what was asked, and are no findings.
ECHOES = {"options", "departures", "amendments"}

# Relative, and then absolute for a figure near 0.
TIGHT = {"rel_tol": 1e-7, "abs_tol": 1e-10}
# A working model's curvature is nearly singular where it has labels, so other BLAS kernels move its standard
# errors and ends by up to 7e-7. The mixed model of visits is found by a search.
ITERATED = {"rel_tol": 1e-5, "abs_tol": 5e-6}


def read_pins(release="*"):
    """Return the pinned requests by name, each with its figures. By default they are every release's."""
    return {
        pin["name"]: pin
        for path in sorted(HERE.glob(f"{release}/pins.jsonl"))
        for pin in map(json.loads, path.read_text(encoding="utf-8").splitlines())
    }


def read_corrections():
    return yaml.safe_load(CORRECTIONS.read_text(encoding="utf-8")) or []


def unpack(study, folder):
    """Put a fresh copy of the study and its tables in the folder, since a test writes to its study."""
    source, name = study.split("/")
    if source == "fixtures":
        shutil.copytree(FIXTURES / name, folder / "study")
        shutil.copy(FIXTURES / "outcomes.csv", folder)
        return
    with tarfile.open(HERE / source / "studies" / f"{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")


def run(request, folder):
    """Return the request's whole result. Its calls are made in turn, since a look needs the earlier ones."""
    import mdesign  # here, so that benchmarks/mutations.py can put a changed package in its place

    unpack(request["study"], folder)
    for call in request["calls"]:
        options = dict(call)
        table = folder / f"{options.pop('table', 'outcomes')}.csv"
        result = mdesign.test(folder / "study", table, **options)
    return result.to_dict()


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            if key not in ECHOES:
                yield from leaves(each, (*path, key))
    else:
        yield path, value


def is_figure(path, value):
    key = next(step for step in reversed(path) if isinstance(step, str))
    if value is None:
        return key in MAY_BE_NULL
    return key in CATEGORIES or not isinstance(value, str)


def dotted(path):
    return ".".join(map(str, path))


def figures(result):
    """Return what is to be pinned of a result, by fields such as by_arm.0.mean."""
    if len(result.get("outcomes", ())) == 1:
        # A lone outcome repeats the top level, and a figure should need only one correction.
        result = {key: value for key, value in result.items() if key != "outcomes"}
    return {dotted(path): value for path, value in leaves(result) if is_figure(path, value)}


def tolerance(pin):
    pinned = pin["figures"]
    types = {value for field, value in pinned.items() if re.fullmatch(r"(.*outcomes\.\d+\.)?type", field)}
    has_working_model = "recipe" in pinned and types != {"numeric"}
    return ITERATED if has_working_model or "visits.0.visit" in pinned else TIGHT


def agrees(pin, field, expected, found):
    """Say whether two values of a field are the same, but for the rounding of another processor."""
    if found == expected:
        return isinstance(found, bool) == isinstance(expected, bool)
    parent, dot, key = field.rpartition(".")
    if key in ("p_value", "extreme_tickets"):
        # An approximate test's tickets are no count: they are its p-value times a total of up to 1e13.
        is_rounded = not pin["figures"].get(f"{parent}{dot}exact")
    else:
        is_rounded = isinstance(expected, float)
    are_numbers = {type(found), type(expected)} <= {int, float}
    return is_rounded and are_numbers and math.isclose(found, expected, **tolerance(pin))


def differences(pin, result, corrections):
    """Return the result's value of each field that is not as pinned, or as last corrected."""
    expected = dict(pin["figures"])
    for group in corrections:
        expected |= group["figures"].get(pin["name"], {})
    found = {dotted(path): value for path, value in leaves(result)}
    return {
        field: found.get(field, ABSENT)
        for field, value in expected.items()
        if not agrees(pin, field, value, found.get(field, ABSENT))
    }


def faults(corrections, pins):
    """Yield what is wrong with the corrections themselves."""
    for number, group in enumerate(corrections, 1):
        if not str(group.get("reason") or "").strip():
            yield f"group {number} has no reason"
        for name, corrected in group["figures"].items():
            for field, value in corrected.items():
                if name not in pins or field not in pins[name]["figures"]:
                    yield f"{field} of '{name}' is not pinned"
                elif agrees(pins[name], field, pins[name]["figures"][field], value):
                    yield f"{field} of '{name}' does not differ from its pin"


def main(words):
    """Print the differences of the requests whose names hold all the words, and return the exit status."""
    corrections = read_corrections()
    changed = {}
    failures = 0
    for name, pin in read_pins().items():
        if not all(word in name for word in words):
            continue
        with tempfile.TemporaryDirectory() as folder:
            try:
                result = run(pin, Path(folder))
            except Exception as error:  # one broken request should not hide the others' differences
                print(f"'{name}' raised {error!r}", file=sys.stderr)
                failures += 1
                continue
        if found := differences(pin, result, corrections):
            changed[name] = found
    if changed:
        print(yaml.safe_dump([{"reason": "", "figures": changed}], sort_keys=False, width=200), end="")
    print(f"{len(changed)} requests differ, and {failures} raised an error.", file=sys.stderr)
    return int(bool(changed or failures))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
