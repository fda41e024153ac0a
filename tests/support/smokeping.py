"""Debian's SmokePing, pinging only this host."""

import re
import shutil
from pathlib import Path

from tests.support.services import Installation

_STOCK = Path("/etc/smokeping")
TARGETS = """\
+ EU
menu = Europe
title = Europe

++ par1
menu = Paris
title = Paris, first rack
host = 127.0.0.1

+ US
menu = America

++ par1
host = 127.0.0.1
"""
_CONFIG = """\
*** General ***
owner = Operations
contact = root@localhost
cgiurl = http://127.0.0.1/smokeping.cgi
sendmail = /bin/true
imgcache = {folder}/images
imgurl = images
datadir = {folder}/data
piddir = {folder}/run
dyndir = {folder}/run
smokemail = {stock}/smokemail
tmail = {stock}/tmail
concurrentprobes = no

@include {stock}/config.d/Database
@include {folder}/config.d/Presentation

*** Probes ***
+ FPing
binary = /usr/bin/fping
hostinterval = 0.01
mininterval = 0.001

@include {folder}/config.d/Targets
"""
_TOP = "*** Targets ***\nprobe = FPing\nmenu = Top\ntitle = Latency\n\n"


class SmokePing(Installation):
    """`rrds` is the data folder, and `config` the file that includes the others."""

    def __init__(self, targets=TARGETS):
        assert set(re.findall(r"(?m)^\s*host\s*=\s*(\S+)", targets)) <= {"127.0.0.1"}
        self._targets = targets

    def set_up(self):
        self.rrds, self.config = self.folder / "data", self.folder / "config"
        self.make_folders("data", "images", "run", "config.d")
        self.config.write_text(_CONFIG.format(folder=self.folder, stock=_STOCK))
        self.template = Path(shutil.copy(_STOCK / "basepage.html", self.folder))
        presentation = (_STOCK / "config.d/Presentation").read_text()
        presentation = presentation.replace(f"{_STOCK}/basepage.html", str(self.template))
        (self.folder / "config.d/Presentation").write_text(presentation)
        (self.folder / "config.d/Targets").write_text(_TOP + self._targets)

    def start_poll(self):
        """One round, after the check of the files that every start makes. Pass it to `finish`."""
        self.next_second()
        return self.start("smokeping", f"--config={self.config}", "--debug", "--nosleep")

    def poll(self):
        return self.finish(self.start_poll())

    def page(self, target):
        """The HTML that the CGI program gives for a target such as "EU.par1"."""
        request = {"REQUEST_METHOD": "GET", "QUERY_STRING": f"target={target}"}
        program = "/usr/share/smokeping/smokeping.cgi"
        answer = self.call(program, self.config, GATEWAY_INTERFACE="CGI/1.1", **request)
        return answer[answer.index("<!DOCTYPE") :]
