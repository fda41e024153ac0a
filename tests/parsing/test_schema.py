from dataclasses import dataclass
from typing import Literal

import pytest

from rrdwrap.parsing.schema import SettingError, build, setting
from rrdwrap.times import Duration


@dataclass(frozen=True)
class Inner:
    name: str
    window: Duration | None = setting(None, "", low=60)


@dataclass(frozen=True)
class Outer:
    share: float = setting(0.5, "", low=0, high=1)
    count: int = 1
    loud: bool = False
    way: Literal["drop", "rise"] = "drop"
    items: tuple[Inner, ...] = ()


def test_command_line_strings_and_toml_values_give_the_same():
    typed = {"share": "33%", "count": "3", "loud": "yes", "items": {"name": "a", "window": "3h"}}
    parsed = {"share": 0.33, "count": 3, "loud": True, "items": [{"name": "a", "window": 10800}]}
    expected = Outer(0.33, 3, True, "drop", (Inner("a", 10800),))
    assert build(Outer, typed) == build(Outer, parsed) == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"shar": 1}, "shar: unknown setting. Did you mean 'share'"),
        ({"share": 2}, "share: 2 is too large"),
        ({"share": "nan"}, "not a number"),
        ({"count": 1.5}, "not a whole number"),
        ({"loud": "very"}, "not true or false"),
        ({"way": "drops"}, "Did you mean 'drop'"),
        ({"items": [{"name": "a"}, {}]}, r"items\[2\]: 'name' is missing"),
        ({"items": [{"name": "a", "window": 5}]}, r"items\[1\].window: 5s is too small.* 1m"),
    ],
)
def test_a_wrong_setting_gets_its_place_and_a_remedy(given, message):
    with pytest.raises(SettingError, match=message):
        build(Outer, given)
