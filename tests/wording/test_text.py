import pytest

from rrdwrap.wording.text import describe_event, quantity
from tests.support.history import event_at


@pytest.mark.parametrize(
    ("number", "unit", "text"),
    [
        (310.2e6, "bit/s", "310 Mbit/s"),
        (999.9e3, "B", "1 MB"),
        (0.0125, "s", "12.5 ms"),
        (4000, "s", "4000 s"),
        (0.3, "", "0.3"),
        (-1234, "errors/s", "-1.23k errors/s"),
        (0, "%", "0 %"),
        (1e30, "", "1e+30"),
    ],
)
def test_a_quantity_has_three_digits_and_its_unit(number, unit, text):
    assert quantity(number, unit) == text


def test_an_event_says_what_since_when_how_much_and_against_what():
    event = event_at(14, hours=None, change=-0.62, label="uplink in", unit="bit/s", scale=8.2e6)
    assert describe_event(event) == (
        "uplink in: down 62 % since Mon 20 Nov 14:00, 312 Mbit/s against an expected 820 Mbit/s"
    )
