"""Checks that need no model: each learns a rule that a table keeps, and finds the cells that break it.

A check is a module whose function ``learn(table)`` yields `Rule` objects. To add one, list it in `CHECKS`.
"""

import pandas as pd

from offkilter.columns import TypedTable
from offkilter.scan.checks import (
    arithmetic,
    codes,
    dates,
    dependency,
    duplicates,
    elapsed,
    formats,
    spelling,
    unreadable,
)
from offkilter.scan.checks.base import Finding, Rule, Table

__all__ = ["CHECKS", "Finding", "Rule", "apply", "learn"]

#: In order: a check does not see the cells that those before it have found.
CHECKS = (unreadable, codes, dates, formats, spelling, dependency, elapsed, arithmetic, duplicates)


def learn(given: pd.DataFrame, typed: TypedTable) -> tuple[list[Rule], list[Finding]]:
    """The rules that a table keeps in most rows, and where it breaks them."""
    table, rules, findings = Table(given, typed), [], []
    for check in CHECKS:
        for rule in check.learn(table):
            rules.append(rule)
            findings += table.hold_to(rule)
    return rules, findings


def apply(rules: list[Rule], given: pd.DataFrame, typed: TypedTable) -> list[Finding]:
    """Where new rows break the rules of another table."""
    table = Table(given, typed)
    return [finding for rule in rules for finding in table.hold_to(rule)]
