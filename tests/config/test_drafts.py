import math

import pytest

from rrdwrap.config import Config
from rrdwrap.errors import UsageError
from tests.support.described import munin_tree
from tests.support.hosts import PINGS, configured, host_file, plan


def ruled(tmp_path, path, rule):
    return plan(configured(tmp_path, f"[[rule]]\n{rule}"), path)


@pytest.mark.parametrize(
    ("file", "ds", "quantity"),
    [
        ("room", "tempInside", "temperature"),
        ("uplink", "traffic_in", "traffic"),
        ("traffic", "errors_in", "errors"),
        ("disk_root", "bytes", ""),
        ("disk_root_used", "value", "space-used"),
        ("template", "attempts", ""),
    ],
)
def test_an_unknown_file_is_main_and_described_as_its_names_allow(tmp_path, file, ds, quantity):
    watch = plan(Config(), host_file("other", tmp_path / f"web1/{file}.rrd", ds))[ds]
    about = watch.description
    assert (about.host, about.role, about.quantity.name) == ("web1", "main", quantity)
    assert (watch.unit, watch.treatment.rules.direction) == ("", "both")


@pytest.mark.parametrize(
    ("rule", "warning"),
    [
        ('warning = "800M"', (-math.inf, 1e8)),
        ('warning = "8M:"', (1e6, math.inf)),
        ('warning = "8k:16k"', (1e3, 2e3)),
        ('warning = 80\ndirection = "drop"', (10, math.inf)),
        ('warning = "50%"\ncapacity = "1 Gbit/s"', (-math.inf, 62.5e6)),
        ('warning = "50%"', None),
    ],
)
def test_a_rules_levels_are_in_the_unit_that_is_shown(tmp_path, rule, warning):
    path = host_file("cacti", tmp_path / "a.rrd", "traffic_in traffic_out")
    assert ruled(tmp_path, path, rule)["traffic_in"].description.warning == warning


def test_a_rule_overrides_each_part_of_what_the_system_says(tmp_path):
    (path,) = munin_tree(tmp_path, "df._run.label /run\ndf._run.warning 92\ndf._run.critical 98")
    rule = 'host = "h"\nrole = "main"\nquantity = "space-free"\nwarning = 20\ncritical = "none"\n'
    watch = ruled(tmp_path, path, rule + 'capacity = 90\nleast_change = 1\nlabel = "Run"')["42"]
    about = watch.description
    assert (about.host, about.role, about.capacity, about.least_change) == ("h", "main", 90, 1)
    assert (about.warning, about.critical) == ((20, math.inf), None)
    assert (watch.treatment.rules.direction, watch.unit) == ("drop", "%")
    assert "web1 df /run" in about.aliases


def test_loss_is_limited_in_per_cent_although_it_is_stored_as_a_count(tmp_path):
    path = host_file("smokeping", tmp_path / "a.rrd", PINGS)
    about = ruled(tmp_path, path, 'ds = "loss"\ncritical = "25%"')["loss"].description
    assert (about.capacity, about.critical.high, about.least_change) == (20, 5, 0.4)


def test_a_share_of_a_siblings_capacity_follows_that_capacity(tmp_path):
    path = host_file("cacti", tmp_path / "a.rrd", "hdd_used hdd_total")
    about = ruled(tmp_path, path, 'warning = "90%"')["hdd_used"].description
    assert (about.capacity_from, about.warning) == (("hdd_total",), None)
    assert about.with_capacity(200).warning.high == 180
    assert ruled(tmp_path, path, "capacity = 5")["hdd_used"].description.capacity_from == ()


@pytest.mark.parametrize("rule", ["skip = false", 'role = "main"'])
def test_a_copy_that_is_asked_for_is_a_main_series(tmp_path, rule):
    path = host_file("cacti", tmp_path / "a.rrd", "load_1min load_5min")
    assert plan(Config(), path)["load_5min"].description.role == "copy"
    watch = ruled(tmp_path, path, rule)["load_5min"]
    assert (watch.skip, watch.description.role) == ("", "main")
    assert ruled(tmp_path, path, 'role = "copy"')["load_1min"].skip


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[[rule]]\nquantity = "temprature"', "Did you mean 'temperature'?"),
        ('[[rule]]\nwarning = "30:10"', "lower number first"),
        ('[[rule]]\ncapacity = "big"', "not an amount"),
        ('[[name_source]]\nsystem = "cacty"', "Did you mean 'cacti'?"),
        (
            '[[name_source]]\nsystem = "cacti"\nurl = "mysql://u:s3cret@h/c"',
            "must not hold a secret",
        ),
        ('[[name_source]]\nsystem = "librenms"\ntoken = "s3cret"', "Did you mean 'token_file'?"),
    ],
)
def test_a_mistake_is_explained_without_secrets(tmp_path, text, said):
    with pytest.raises(UsageError) as error:
        configured(tmp_path, text)
    assert said in str(error.value) and "s3cret" not in str(error.value)
