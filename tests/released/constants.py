"""The numbers that are written in the code of the released recipes.

Run as a script, it writes them to constants.json. Do that only at a release, or after moving code whose
pinned figures all still pass.
"""

import ast
import json
from pathlib import Path

ANALYSIS = Path(__file__).resolve().parents[2] / "mdesign" / "analysis"
PINNED = Path(__file__).with_name("constants.json")
FROZEN = ("numerics", "inference", "recipes")


def numbers_in(node):
    values = (each.value for each in ast.walk(node) if isinstance(each, ast.Constant))
    return [each for each in values if type(each) in (int, float)]


def constants_of(source):
    """Return each named constant's numbers. The rest go under '', but for those that only index or square."""
    named, others = {}, []
    for node in ast.parse(source).body:
        if isinstance(node, ast.Assign) and numbers_in(node):
            named[ast.unparse(node.targets[0])] = numbers_in(node)
        else:
            others += [each for each in numbers_in(node) if each not in (0, 1, 2)]
    return named | ({"": sorted(others)} if others else {})


def current():
    paths = sorted(path for folder in FROZEN for path in (ANALYSIS / folder).rglob("*.py"))
    found = {path.relative_to(ANALYSIS).as_posix(): constants_of(path.read_text("utf-8")) for path in paths}
    return {name: each for name, each in found.items() if each}


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in current().items())
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
