"""`mdesign.design` with no table: a study that is declared before it has a unit."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from mdesign.analysis.protocol import analysis_in_advance
from mdesign.api.results import Design
from mdesign.api.stamps import format_of_plan, package_versions, pilot_summary
from mdesign.enrolment.declared.gap import settled_guess_rate
from mdesign.enrolment.declared.rule import DRAW_RULE, DRAW_RULE_WITH_LIMIT, EVEN, Rule
from mdesign.errors import InputError
from mdesign.options.analysis import RECIPES, PlanRecord
from mdesign.options.control import doubt_about_control
from mdesign.options.declaring import as_config, format_needed
from mdesign.options.design import Settings
from mdesign.options.limits import DECLARED_HISTORIES
from mdesign.study.declaration import no_allocations, nobody
from mdesign.study.design import Study, score_file, write_study
from mdesign.study.records import Declaration, DesignRecord
from mdesign.study.registration import registration_of
from mdesign.study.stored import DECLARATION, hashes_of, json_bytes, sha256, timestamp
from mdesign.tables.config import Config, load_settings
from mdesign.tables.earlier import learn_from_pilot, split_off_pilot
from mdesign.tables.protocol import declared_settings
from mdesign.tables.written_plan import read_plan

_DECLARED = (
    *("id", "columns", "covariates", "strata", "missing", "kernel", "scale", "weights", "guess_rate"),
    *("max_gap", "size", "blinded"),
)
FORMAT_OF_EVEN_RULE = 5
"""An earlier release would draw the next unit by another rule, so it must refuse the folder."""


def declare(folder: Path | None, config: Config, options: Mapping[str, Any]) -> Design:
    """Return the declared study, which is also stored if there is a folder."""
    options, pilot_table = split_off_pilot(options)
    asked, config_bytes, given = load_settings(config, options)
    settings = declared_settings(asked, given, str(config) if config_bytes else "The config")
    settings = replace(settings, guess_rate=settled_guess_rate(settings))
    plan = read_plan(settings.plan) if settings.plan else None
    declaration = _declaration(settings)
    data = {DECLARATION: json_bytes(declaration)}
    record = _record(settings, plan, sha256(data[DECLARATION]))
    if config_bytes:
        record["inputs"].append(
            {"role": "config", "name": Path(str(config)).name, "sha256": sha256(config_bytes)}
        )
    if not asked.guess_rate:
        record["notes"].append(f"No guess_rate was given, so it is the recommended {settings.guess_rate:g}.")
    score = None
    if settings.pilot:
        learned = learn_from_pilot(pilot_table, settings, nobody(settings))
        score = learned.score
        record["score"] = pilot_summary(learned)
        record["inputs"].append(learned.source)
        record["notes"] += learned.notes
        record["warnings"] += learned.warnings
        data |= score_file(score)
    record["registration"] = registration_of(record, hashes_of(data))
    study = Study(
        record,
        nobody(settings),
        no_allocations(len(record["arms"])),
        {},
        declaration=declaration,
        score=score,
    )
    record["analysis"] = analysis_in_advance(study)
    if folder:
        from mdesign.report.pages import declaration_files

        write_study(study, folder, data | declaration_files(record))
    return Design(study, folder)


def _declaration(settings: Settings) -> Declaration:
    rule = Rule(settings)
    if not rule.leaning.share:
        raise InputError(
            f"With a guess_rate of {settings.guess_rate:g} and a coin of {rule.leaning.coin:g}, no draw "
            "could lean, so nothing would be balanced. Raise whichever is at its least, or leave both out."
        )
    config = as_config(settings)
    return Declaration(
        declared={key: config[key] for key in _DECLARED if key in config},
        rule=DRAW_RULE_WITH_LIMIT if settings.max_gap else DRAW_RULE,
        leaning=EVEN,
        histories=DECLARED_HISTORIES,
        arm_of_group=[settings.arm_names[arm] for arm in rule.arm_of_group],
        lotteries=rule.leaning.lotteries.tolist(),
    )


def _record(settings: Settings, plan: PlanRecord | None, fingerprint: str) -> DesignRecord:
    """Return a record with every field of any design's. Those that describe listed allocations are empty."""
    rule = Rule(settings)
    covariates = settings.covariates or []
    warnings = [] if settings.control else list(filter(None, [doubt_about_control(settings.arm_names)]))
    if plan:
        from mdesign.analysis.plans import check_ahead

        warnings += check_ahead(plan, settings)
    unknown = ("max_prob", "worst_case_ratio", "average_ratio", "unstructured_ratio", "lower_bound", "cap")
    record = {
        "format_version": max(FORMAT_OF_EVEN_RULE, format_needed(settings), format_of_plan(plan)),
        "n": 0,
        "method": "declared",
        "procedure": "covariate-adaptive randomization with a random element",
        "balanced": None,
        "engine": "none",
        **dict.fromkeys((*unknown, "ranking_proven")),
        **dict.fromkeys(("proven_optimal", "cut_short", "sampled"), False),
        "support": 0,
        "total_tickets": 0,
        "histories": DECLARED_HISTORIES,
        "coin": rule.leaning.coin,
        "min_p_value": 1 / DECLARED_HISTORIES,
        "treated_sizes": [0, 0],
        "arms": settings.arm_names,
        "arm_sizes": [[0, 0] for _ in settings.arm_names],
        "groups": list(rule.ratio),
        "fingerprint": fingerprint,
        "distribution_file": DECLARATION,
        "gram_files": {},
        "id_column": settings.id,
        "covariates": covariates,
        "categorical": [name for name in covariates if settings.columns[name].levels],
        "imputed": {},
        "restrictions": [],
        "notes": [],
        "warnings": warnings,
        "config": as_config(settings),
        "recipe": RECIPES["adjusted"],
        "inputs": [],
        "versions": package_versions(),
        "created_at": timestamp(),
    }
    return cast(DesignRecord, {**record, "plan": plan} if plan else record)
