import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mdesign import InputError
from mdesign.tables.config import load_settings


@pytest.fixture
def load(tmp_path):
    def run(text, codec="utf-8", **options):
        (tmp_path / "c.yaml").write_text(text, codec)
        return load_settings(tmp_path / "c.yaml", options)[0]

    return run


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_yaml_does_not_surprise(load, codec):
    text = "covariates: [no, on, 1.10, âge]\nridge: 1e-3\ntreated: 2:1\nmax-prob: 0.05\n"
    text += "constraints: {apart: [[007, 010]]}\n"
    config = load(text, codec)
    assert (config.covariates, config.ridge, config.treated) == (["no", "on", "1.10", "âge"], 0.001, "2:1")
    assert (config.max_prob, config.constraints.apart) == (0.05, [["007", "010"]])


def test_a_flag_beats_the_file_and_paths_follow_the_file(load, tmp_path):
    config = load(
        "ridge: 1\nalpha: 0.1\nallocations: m.csv\nkernel: {type: gaussian, length_scale: 3}",
        ridge=0,
        kernel="gaussian",
    )
    assert (config.ridge, config.alpha, config.kernel.length_scale) == (0, 0.1, 3)
    assert config.allocations == str(tmp_path / "m.csv")


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 9)}]\n" for k in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alpha: 0.1\nrigde: 1", "line 2: unknown key 'rigde'. Did you mean 'ridge'"),
        ("kernel:\n  type: gaussian\n  lengthscale: 2", "line 3.*'length_scale'"),
        ("constraints: {togehter: []}", "'together'"),
        ("kernel: {type: linear, degree: 3}", "belongs to a polynomial"),
        ("ridge: 1\nridge: 2", "line 2: duplicate key"),
        ("ridge: -1", "line 1: ridge is '-1'"),
        ("ridge: nan", "line 1: ridge"),
        ("weights: {x: 2}", "scale: standardize"),
        ("ridge: !!python/object/apply:os.getcwd []", "tags"),
        (BOMB, "aliases"),
        ("a: &a [*a]", "aliases"),
        ("[" * 5_000, "nested"),
        (r'allocations: "C:\Users\m.csv"', "single quotes"),
        (r'allocations: "C:\trial\new.csv"', "single quotes"),
        ("- linear", "key: value"),
        ("kernel:\n\ttype: linear", "line 2: not valid YAML"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_configs_are_refused_with_their_line(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


WORDS = [
    "kernel",
    "type",
    "terms",
    "sum",
    "omega",
    "file",
    "weights",
    "constraints",
    "apart",
    "ridge",
    "1",
    "~",
    "&a ",
    "*a",
]


@settings(max_examples=500)
@given(st.lists(st.sampled_from([*WORDS, ": ", ": ", "\n", "\n  ", "- ", *"[]{},'\"!?%\0"]), max_size=14))
def test_any_config_gives_settings_or_a_clear_error(tmp_path_factory, words):
    path = tmp_path_factory.getbasetemp() / "fuzzed.yaml"
    path.write_text("".join(words))
    with contextlib.suppress(InputError):
        assert load_settings(path, {})[0].alpha == 0.05
