"""Scores as records, and as a table for reading."""

from collections.abc import Sequence
from typing import Any, TextIO

from rrdwrap.evaluation.scoring import Score
from rrdwrap.listing.formats import Record, write_records
from rrdwrap.times import format_duration

FIELDS = (
    *("events", "caught", "missed", "detection_rate"),
    *("false_alerts", "false_per_day", "repeats", "days", "median_delay", "mean_delay_samples"),
)


def score_record(score: Score) -> dict[str, Any]:
    """`median_delay` is in seconds."""
    missed = score.events - score.caught
    return {name: missed if name == "missed" else getattr(score, name) for name in FIELDS}


def write_scores(out: TextIO, style: str, rows: Sequence[tuple[Record, Score]]) -> None:
    """Each row is the cells that say what was scored, and its score."""
    cells = _readable if style == "table" else score_record
    records = [{**subject, **cells(score)} for subject, score in rows]
    write_records(out, style, list(records[0]), records)


def _readable(score: Score) -> Record:
    rate, delay, samples = score.detection_rate, score.median_delay, score.mean_delay_samples
    return {
        "events": score.events,
        "caught": score.caught,
        "missed": score.events - score.caught,
        "rate": "-" if rate is None else f"{rate:.1%}",
        "false": score.false_alerts,
        "false/day": f"{score.false_per_day:.4f}",
        "repeats": score.repeats,
        "delay": "-" if delay is None else format_duration(delay),
        "samples": "-" if samples is None else f"{samples:.1f}",
    }
