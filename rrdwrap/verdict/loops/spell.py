# cython: legacy_implicit_noexcept=True
"""A spell of bad samples: quick to open and to close, yet one spell however it flaps."""

import cython
from cython import bint, cfunc, declare, double, pointer
from cython.cimports.rrdwrap.verdict.loops.common import DAY, HOUR, MINUTE, Given, rows_in
from cython.cimports.rrdwrap.verdict.loops.spell import BAD, CLEAR, Spell

ROWS_TO_CLOSE = declare(double, 2)
RELAPSE_SECONDS = declare(double, 3 * HOUR)
HABIT_DAYS = declare(double, 14)


@cfunc
def comes_and_goes(spell: pointer[Spell], given: pointer[Given]) -> bint:
    """Unlike a long spell with a blip or two in it."""
    return spell.times > 1 and spell.bad < spell.times * rows_in(given, HOUR, 4)


@cfunc
def rows_to_close(spell: pointer[Spell], given: pointer[Given]) -> float:
    """A brief spell may be the first of many, so it waits to see."""
    if comes_and_goes(spell, given) or spell.relapse:
        return rows_in(given, HOUR, 6)
    if spell.bad <= rows_in(given, 25 * MINUTE, 0) or (spell.bad <= 5 and given.step <= 900):
        return rows_in(given, 30 * MINUTE, 6)
    return ROWS_TO_CLOSE


def follow(
    spell: pointer[Spell], given: pointer[Given], shows: cython.int, needed: float, scattered: float
) -> None:
    """It opens after `needed` bad samples in a row, or `scattered` with short pauses between."""
    spell.habit *= 1 - min(0.5, given.step / (HABIT_DAYS * DAY))
    if shows == BAD:
        if not spell.bad:
            spell.since = given.time
            spell.relapse = 0 < given.time - spell.last_end < RELAPSE_SECONDS
        spell.times += not spell.bad or spell.lapsed
        spell.bad += 1
        spell.run += 1
        spell.clear, spell.lapsed = 0, False
        spell.on = spell.on or spell.run >= needed or spell.bad >= scattered
        return
    spell.run = 0
    if not spell.bad:
        return
    spell.lapsed = spell.lapsed or shows == CLEAR
    if shows == CLEAR or not spell.on:
        spell.clear_since = spell.clear_since if spell.clear else given.time
        spell.clear += 1
    else:
        spell.clear = 0
    if spell.clear >= (rows_to_close(spell, given) if spell.on else rows_in(given, 30 * MINUTE, 6)):
        spell.last_end = given.time if spell.on else spell.last_end
        spell.habit += 1
        spell.on = False
        spell.bad = spell.times = spell.clear = 0


def is_flapping(spell: pointer[Spell], given: pointer[Given]) -> bint:
    return spell.times + spell.relapse >= 3 and comes_and_goes(spell, given)


def is_habit(spell: pointer[Spell], earlier: float) -> bint:
    """Whether so many spells came in the days before this one, or more over a longer time."""
    return spell.habit > earlier - 0.5
