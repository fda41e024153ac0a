"""Makes the fixture of the current formats: `python -m tests.formats.make_fixture`.

The fixture of a released version is never made again.
"""

import gzip
import io
import os
import shutil
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from rrdwrap.store import Database
from rrdwrap.store.database import SCHEMA_VERSION
from tests.support.rrds import ROWS_PER_DAY, extend, make_rrd, noisy

# Sources are recorded by their absolute names, so the fixture holds this in place of its folder.
ROOT = "/fixture"
CONFIG = 'retention = "100y"\n\n[[rule]]\nmatch = "*/uplink.rrd"\nunit = "Mbit/s"\n'


def fixture_path(version):
    return Path(__file__).with_name(f"version-{version}.tar.gz")


def traffic(rows, factor=1.0):
    return np.round(noisy(rows, 820 * factor, seed=rows))


def relocate(folder, old, new):
    """Rename the source's folder in the database, the log and the tree of tracks."""
    state = folder / "state"
    with closing(sqlite3.connect(state / "rrdwrap.db", isolation_level=None)) as database:
        columns = """SELECT owner.name, part.name FROM sqlite_master AS owner,
                     pragma_table_info(owner.name) AS part WHERE part.type = 'TEXT'"""
        for table, column in database.execute(columns).fetchall():
            sql = f'UPDATE {table} SET "{column}" = replace("{column}", ?, ?)'
            database.execute(sql, (old, new))
        database.execute("UPDATE meta SET value = '' WHERE key = 'clock_boot'")
        database.execute("VACUUM")
    log = state / "alerts.jsonl"
    log.write_text(log.read_text().replace(old, new))
    os.renames(f"{state}/tracks{old}/rrd", f"{state}/tracks{new}/rrd")


def unpack(version, folder):
    with tarfile.open(fixture_path(version)) as archive:
        for member in archive:
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    relocate(folder, ROOT, str(folder))


def _fill(folder):
    def rrdwrap(*arguments):
        places = "--config", folder / "rrdwrap.toml", "--state-dir", folder / "state"
        subprocess.run([sys.executable, "-m", "rrdwrap", *arguments, *places], check=True)

    (folder / "rrdwrap.toml").write_text(CONFIG)
    source = make_rrd(
        folder / "rrd/uplink.rrd", traffic(4 * ROWS_PER_DAY), archives=["AVERAGE:0.5:1:2000"]
    )
    rrdwrap("run", source)
    for part in traffic(48, 0.3), traffic(144), traffic(50, 0.1):
        extend(source, part)
        rrdwrap("run", source)
    with Database(folder / "state") as database:
        ((closed,),) = database.query('SELECT id FROM events WHERE alerting AND "end"')
    rrdwrap("mark", closed, "--real")
    rrdwrap("silence", "add", "lab*", "--for", "100y", "--reason", "tests", "--author", "noc")


def _pack(folder):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for path in sorted(filter(Path.is_file, folder.rglob("*"))):
            member = tarfile.TarInfo(str(path.relative_to(folder)))
            member.size = path.stat().st_size
            archive.addfile(member, io.BytesIO(path.read_bytes()))
    return gzip.compress(packed.getvalue(), mtime=0)


if __name__ == "__main__":
    scratch = Path(tempfile.mkdtemp())
    try:
        _fill(scratch)
        relocate(scratch, str(scratch), ROOT)
        fixture_path(SCHEMA_VERSION).write_bytes(_pack(scratch))
    finally:
        shutil.rmtree(scratch)
