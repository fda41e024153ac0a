"""The patterns of routes and silences."""

from rrdwrap.config.patterns import name_matches, path_matcher


def series_matches(patterns: tuple[str, ...], file: str, label: str) -> bool:
    """They fit paths as the configuration's other patterns do, and also what messages call it."""
    return label in patterns or name_matches(label, patterns) or path_matcher(patterns)(file)
