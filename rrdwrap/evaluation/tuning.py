"""Chooses among the settings that were tried, and writes the choice as TOML."""

import json
import math
from collections.abc import Mapping
from typing import Any

from rrdwrap.config import Config
from rrdwrap.detector.registry import VERDICT
from rrdwrap.evaluation.scoring import Score
from rrdwrap.evaluation.sweeps import Setting


def best_setting(scores: Mapping[Setting, Score], budget: float) -> Setting:
    """The one that catches most within the budget, or else the one that overshoots it least.

    Among equals it takes the quieter, then the configured one, then the quicker.
    """

    def rank(setting: Setting) -> tuple[float, ...]:
        score = scores[setting]
        excess = max(0.0, score.false_per_day - budget)
        noise = score.false_alerts + score.repeats
        delay = math.inf if score.mean_delay_samples is None else score.mean_delay_samples
        return excess, -score.caught, noise, bool(setting.changes), delay

    return min(scores, key=rank)


def frontier(scores: Mapping[Setting, Score]) -> list[Setting]:
    """The ROC curve: by rising false alerts, each setting that catches more than the one before."""
    curve: list[Setting] = []
    for setting in sorted(scores, key=lambda s: (scores[s].false_per_day, -scores[s].caught)):
        if not curve or scores[setting].caught > scores[curve[-1]].caught:
            curve.append(setting)
    return curve


def as_toml(setting: Setting, config: Config) -> str:
    """A rule, because one can be added to the end of any configuration and then wins."""
    name = setting.detector
    lines = ["[[rule]]", '# match = ["*"]  # name some files here to keep the rule to them']
    if name != VERDICT or any(layer.detectors for layer in (config, *config.rule)):
        lines.append(f"detectors = [{json.dumps(name)}]")
    if config.options.profile:
        lines.append(f"profile = {json.dumps(config.options.profile)}")
    parameters = {**config.options.parameters.get(name, {}), **dict(setting.changes)}
    if parameters:
        lines.append(f"\n[rule.parameters.{name if name.isidentifier() else json.dumps(name)}]")
        lines += [f"{key} = {json.dumps(_typed(value))}" for key, value in parameters.items()]
    return "\n".join(lines) + "\n"


def _typed(value: Any) -> Any:
    """What was typed on the command line is text, even if it is a number."""
    try:
        typed = json.loads(value)
    except (TypeError, ValueError):
        return value
    return typed if isinstance(typed, int | float) else value
