"""One trial of 40 people, whose hazard ratio is 0.3424, in the shapes that such files take."""

import pandas as pd
import pyreadstat
import pytest

RIGHT = pytest.approx(0.3424, abs=5e-5)


@pytest.fixture
def logrank(people):
    return lambda line, *more: people(f"{line} --statistic logrank", *more)


def right(run):
    return (run.json["estimate"], run.json["p_value"], run.json["warnings"]) == (RIGHT, 0.01, [])


@pytest.mark.parametrize(
    ("line", "named", "settled"),
    [
        (
            "censor_flag.csv --outcome AVAL --event CNSR",
            "--censored CNSR",
            "censor_flag.csv --outcome AVAL --censored CNSR",
        ),
        (
            "survival.csv --outcome days --censored died",
            "--event died",
            "survival.csv --outcome days --event died",
        ),
        ("two_endpoints.csv --outcome AVAL --event event", '--where "PARAMCD=', "{} --where PARAMCD=OS"),
        ("start_stop.csv --outcome tstop --event died", "--start tstart", "{} --start tstart"),
        ("dates.csv --outcome last_seen --event died", "--start", "{} --start randomized"),
    ],
)
def test_a_file_that_shows_the_reading_wrong_names_what_settles_it(logrank, line, named, settled):
    asked = logrank(line)
    assert (asked.status, named in asked.err) == (2, True)
    assert right(logrank(settled.format(line)))


@pytest.mark.parametrize("more", ["", "--missing drop"])
@pytest.mark.parametrize("blank", ["", "0", "NA"])
def test_the_censored_need_a_time(logrank, more, blank):
    pd.read_csv("blank_times.csv").to_csv("t.csv", index=False, na_rep=blank)
    asked = logrank(f"t.csv --outcome days_to_death --event died {more}")
    assert (asked.status, "censored need a time" in asked.err, "--missing drop" in asked.err) == (
        2,
        True,
        False,
    )


@pytest.mark.parametrize("name", ["is_censored", "OS_CNSR", "zensiert", "censuré", "alive", "Censored?"])
def test_a_name_that_settles_it(logrank, name):
    pd.read_csv("censor_flag.csv").rename(columns={"CNSR": name}).to_csv("t.csv", index=False)
    assert logrank(f"t.csv --outcome AVAL --event {name}").status == 2
    assert right(logrank(f"t.csv --outcome AVAL --censored {name}"))
    assert logrank(f"t.csv --outcome AVAL --event {name} --success 1").json["estimate"] > 1


@pytest.mark.parametrize("name", ["cens", "status", "uncensored"])
def test_a_name_that_proves_little_is_read_as_asked(logrank, name):
    table = pd.read_csv("survival.csv").rename(columns={"died": name})
    table.to_csv("t.csv", index=False)
    assert right(logrank(f"t.csv --outcome days --event {name}"))
    table.assign(days=table.days.clip(upper=400), **{name: 1 - table[name] * (table.days < 400)}).to_csv(
        "t.csv", index=False
    )
    assert "wrong way round" in logrank(f"t.csv --outcome days --event {name}").json["warnings"][0]


@pytest.mark.parametrize(
    "labels",
    [
        {"variable_value_labels": {"flag": {0: "Death", 1: "Censored"}}},
        {"column_labels": {"flag": "Censored (1=yes)"}},
    ],
)
def test_labels_say_which_code_is_the_event(logrank, labels):
    pyreadstat.write_sav(pd.read_csv("censor_flag.csv").rename(columns={"CNSR": "flag"}), "t.sav", **labels)
    assert "--censored flag" in logrank("t.sav --outcome AVAL --event flag").err
    assert right(logrank("t.sav --outcome AVAL --censored flag"))


def test_cdiscs_reasons_for_censoring_are_all_censoring(logrank):
    table = pd.read_csv("censor_flag.csv")
    table.assign(CNSR=table.CNSR * (1 + table.index % 3)).to_csv("t.csv", index=False)
    assert right(logrank("t.csv --outcome AVAL --censored CNSR"))


def test_spells_in_any_order_as_dates_or_lengths(logrank):
    table = pd.read_csv("start_stop.csv").sample(frac=1, random_state=0)
    first = pd.Timestamp("2024-03-01") + pd.to_timedelta(table.id.str[1:].astype(int), "D")
    dated = table.assign(
        von=first + pd.to_timedelta(table.tstart, "D"), bis=first + pd.to_timedelta(table.tstop, "D")
    )
    dated[["id", "von", "bis", "died"]].to_csv("t.csv", index=False)
    assert right(logrank("t.csv --outcome bis --event died --start von"))
    table.assign(length=table.tstop - table.tstart).to_csv("t.csv", index=False)
    assert "--outcome tstop --start tstart" in logrank("t.csv --outcome length --event died").err
    table.drop(index=1).to_csv("t.csv", index=False)
    assert "leave a gap" in logrank("t.csv --outcome tstop --event died --start tstart").err


def test_an_end_before_its_start_or_of_another_kind_is_refused(logrank):
    assert "before the start" in logrank("dates.csv --outcome randomized --event died --start last_seen").err
    assert "both be dates" in logrank("dates.csv --outcome last_seen --event died --start died").err
