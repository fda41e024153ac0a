import os
import subprocess

import pytest

from rrdwrap.errors import FileError
from rrdwrap.integrate.in_place import rewrite
from rrdwrap.systems.integrating import MARK
from tests.support.full_disk import fill_the_disk
from tests.support.listeners import wait_for

OLD = f"# {MARK}\n[old]\n  a.key 1\n".encode()
NEW = f"# {MARK}\n\n[one]\n  b.key \\#2\n\n[two]\n  c.key 3\n".encode()


@pytest.fixture
def path(tmp_path):
    (tmp_path / "ours.conf").write_bytes(OLD)
    return tmp_path / "ours.conf"


def settings(text):
    lines = (line.partition(b"#")[0] for line in text.replace(b"\\#", b"%").split(b"\n"))
    return list(filter(None, lines))


def test_wherever_it_is_cut_short_lines_are_whole_and_the_next_try_mends_it(path, monkeypatch):
    for room in range(2 * len(NEW)):
        path.write_bytes(OLD)
        with monkeypatch.context() as patch, pytest.raises(FileError, match="no space"):
            fill_the_disk(patch, room)
            rewrite(str(path), NEW)
        left = settings(path.read_bytes())
        assert left == settings(NEW)[: len(left)]
        assert rewrite(str(path), NEW)
        assert path.read_bytes() == NEW


def test_it_waits_while_a_poller_reads(path):
    with path.open("rb"):
        assert not rewrite(str(path), NEW)
    assert path.read_bytes() == OLD


def test_a_poller_that_comes_meanwhile_gets_the_whole_text(path, monkeypatch):
    real, readers = os.pwrite, []

    def is_held_off():
        with open("/proc/locks") as locks:
            return any("BREAKING" in line and f" {os.getpid()} " in line for line in locks)

    def pwrite(*arguments):
        if not readers:
            readers.append(subprocess.Popen(["cat", path], stdout=subprocess.PIPE))
            wait_for(is_held_off)
        return real(*arguments)

    monkeypatch.setattr(os, "pwrite", pwrite)
    assert rewrite(str(path), NEW)
    assert readers[0].communicate()[0] == NEW
