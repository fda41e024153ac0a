import os
import pickle
import re
import subprocess
import sys
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrdwrap.config import Config, load, load_config
from rrdwrap.config.model import Settings
from rrdwrap.errors import UsageError
from tests.support.hosts import configured, plan
from tests.support.rrds import make_rrd

GOOD = '# Zürich\nsources = ["é"]\nmin_change = "50%"\n\n[[rule]]\nmatch = "a"\nskip = true\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_as_editors_save_it_reads_like_a_clean_one(tmp_path, encoding, newline):
    clean = configured(tmp_path, GOOD)
    (tmp_path / "rrdwrap.toml").write_bytes(GOOD.replace("\n", newline).encode(encoding))
    assert load_config(tmp_path / "rrdwrap.toml") == clean
    assert (clean.sources, clean.min_change) == ((str(tmp_path / "é"),), 0.5)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("\nsorces = []", 2, "sorces: unknown setting. Did you mean 'sources'?"),
        ('profile = "sensitiv"', 1, "Did you mean 'sensitive'?"),
        ('exclude = [\n"a",\n"b",\n]\nretention = "soon"', 5, "retention: 'soon' is not a dur"),
        ('detectors = ["auto", "platau"]', 1, "detectors[2]: there is no detector 'platau'. Did"),
        ("detectors = []", 1, "the list is empty"),
        ('timezone = "berlin"', 1, "Did you mean 'Europe/Berlin'?"),
        ('timezone = "../x"', 1, "there is no time zone"),
        ('[[rule]]\nstep = "1m"\n[[rule]]\n\nstep = "x"', 5, "rule[2].step"),
        ('[[rule]]\npreset = "munni"', 2, "Did you mean 'munin'?"),
        ("[[rule]]\n[rule.parameters.dta]\n# a\nalpah = 1", 4, "Did you mean 'alpha'?"),
        ("[parameters.plateau]\nsensitivity = -1", 2, "too small"),
        ("[parameters.platau]\nsensitivity = 1", 1, "Did you mean 'plateau'?"),
        ("[plateau]\nsensitivity = 1", 1, "Did you mean [parameters.plateau]?"),
        ("[[rule]]\nsources = []", 2, "Move it above"),
        ('state_dir = "a\\u0000"', 1, "NUL"),
        ("\nretention = 3h", 2, "in quotes"),
        ("tracks = False", 1, "Write true or false"),
        ("profile = \u201clatency\u201d", 1, "curly quotes"),
        ("profile: latency", 1, "key = value"),
        ("tracks = true\ntracks = false\n", 2, "Set each key once"),
    ],
)
def test_a_mistake_gets_its_place_and_a_remedy(tmp_path, cli, text, line, words):
    (path := tmp_path / "c.toml").write_text(text)
    message = cli("run", tmp_path, "--config", path, code=2).stderr
    assert f"{path}, line {line}: " in message
    assert words in message


@pytest.mark.parametrize(
    "text",
    [
        'notify = "https://example.org/hunter2"',
        'notify = [{password = "hunter2"}]',
        '[[notify.channel]]\ntype = "webhook"\nurl = hunter2',
        '[[notify.channel]]\ntype = "webhook"\nulr = "hunter2"',
        '[[notify.channel]]\ntype = "webhook"\nurl = {a = "hunter2"}',
    ],
)
def test_an_error_never_repeats_a_secret(tmp_path, text):
    with pytest.raises(UsageError) as caught:
        configured(tmp_path, text)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"\n# Z\xfcrich", "line 2: this is not UTF-8"),
        (b"#" * (2 << 20), "too large"),
        (b"a = " + b"[" * 5000, "too deep"),
    ],
    ids=["latin-1", "large", "deep"],
)
def test_a_file_that_is_no_configuration_is_refused(tmp_path, data, words):
    (tmp_path / "c").write_bytes(data)
    with pytest.raises(UsageError, match=words):
        load_config(tmp_path / "c")


def test_a_named_file_that_is_missing_is_a_usage_error(cli, tmp_path):
    assert "no such file" in cli("run", "--config", tmp_path / "no", code=2).stderr


@settings(max_examples=150)
@given(
    st.sampled_from(["", "[[rule]]\n", "[parameters.plateau]\n"]),
    st.sampled_from([*Settings.__dataclass_fields__, "match", "label", "history"]),
    st.sampled_from(["1", "-1", "nan", '""', '"x"', "[]", "[[1]]", "{}", "{a=1}", "2020-01-01"]),
)
def test_any_value_is_accepted_or_refused_with_its_line(tmp_path, table, key, value):
    try:
        assert isinstance(configured(tmp_path, f"{table}{key} = {value}").checksum, int)
    except UsageError as error:
        assert re.search(r"line [12]: ", str(error))


def test_paths_are_relative_to_the_file(tmp_path):
    text = 'sources = "a"\nstate_dir = "../s"\nexclude = "./a/old"\nnotify.textfile = "m.prom"'
    (folder := tmp_path / "[etc]").mkdir()
    config = configured(folder, text)
    assert (config.sources, config.state_folder()) == ((f"{folder}/a",), f"{tmp_path}/s")
    assert config.notify.textfile == f"{folder}/m.prom"
    assert not config.includes(f"{folder}/a/old/x.rrd")
    assert config.includes("/elsewhere/a/old/x.rrd")


def test_the_users_file_is_read_by_default_and_else_the_systems(tmp_path, monkeypatch):
    monkeypatch.delenv("RRDWRAP_CONFIG", raising=False)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setattr(load, "SYSTEM_CONFIG", str(tmp_path / "rrdwrap.toml"))
    assert load_config() == Config()
    configured(tmp_path, 'profile = "latency"')
    assert load_config().profile == "latency"
    (tmp_path / "rrdwrap").mkdir()
    configured(tmp_path / "rrdwrap", 'profile = "sensitive"')
    assert load_config().profile == "sensitive"


def test_the_zone_follows_daylight_saving(tmp_path):
    zone = configured(tmp_path, 'timezone = "Europe/Berlin"').zone
    assert [datetime(2026, month, 1, tzinfo=zone).tzname() for month in (1, 7)] == ["CET", "CEST"]


def test_a_used_configuration_pickles_and_shares_its_treatments(tmp_path):
    config, path = configured(tmp_path, GOOD), make_rrd(tmp_path / "x.rrd")
    treatment = plan(config, path)["value"].treatment
    assert plan(pickle.loads(pickle.dumps(config)), path)["value"].treatment is treatment


def test_the_checksum_follows_the_choices_and_not_the_process(tmp_path):
    other = configured(tmp_path, GOOD.replace('"a"', '"b"')).checksum
    config = configured(tmp_path, GOOD)
    code = f"import rrdwrap.config as c; print(c.load_config({config.file!r}).checksum)"
    seeded = os.environ | {"PYTHONHASHSEED": "7"}
    assert int(subprocess.check_output([sys.executable, "-c", code], env=seeded)) == config.checksum
    assert config.with_options(state_dir="/x").checksum == config.checksum
    assert len({other, config.checksum, config.with_options(profile="latency").checksum}) == 3


def test_a_percentage_without_its_sign_is_refused_because_it_would_silence_everything(tmp_path):
    with pytest.raises(UsageError, match=r'line 2: rule.1..min_change: .* write "50%"'):
        configured(tmp_path, "[[rule]]\nmin_change = 50")
    assert configured(tmp_path, 'min_change = "1000%"').min_change == 10
