"""The picture on the page that Debian's SmokePing makes, in a real browser."""

import base64
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import rrdtool
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from rrdwrap.integrate import refresh
from tests.support.browser import open_browser
from tests.support.hosts import ping_rows
from tests.support.pixels import OUTAGE, pixels
from tests.support.rrds import ROWS_PER_DAY, STEP, extend, noisy
from tests.support.smokeping import SmokePing

AS_PNG = """
const canvas = document.createElement("canvas"), image = arguments[0];
[canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
canvas.getContext("2d").drawImage(image, 0, 0);
return canvas.toDataURL().split(",")[1];
"""


@pytest.fixture
def smokeping(cli, monkeypatch):
    """EU.par1 lost every ping for four hours, and US.par1 none."""
    with SmokePing() as smokeping:
        monkeypatch.setenv("RRDWRAP_STATE_DIR", str(smokeping.state))
        smokeping.poll()
        rows = 4 * ROWS_PER_DAY
        start = int(time.time()) // STEP * STEP - (rows + 1) * STEP
        for name, lost in (("EU", 20), ("US", 0)):
            path, loss = str(smokeping.rrds / name / "par1.rrd"), np.zeros(rows)
            loss[OUTAGE] = lost
            rrdtool.create(path, f"--start={start}", f"--template={path}")
            extend(path, ping_rows(noisy(rows, 0.02), loss))
        smokeping.hand_over(smokeping.rrds)
        cli("run", smokeping.rrds, "--jobs", 1)
        yield smokeping


@pytest.fixture
def address(smokeping):
    """A web server that passes pages to the CGI program, and serves the image folder."""

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith("/smokeping.cgi"):
                return super().do_GET()
            self.send_response(200)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.end_headers()
            return self.wfile.write(smokeping.page(self.path.partition("target=")[2]).encode())

        def log_message(self, *arguments):
            pass

    (smokeping.folder / "smokeping").symlink_to("/usr/share/smokeping/www")
    handler = partial(Handler, directory=smokeping.folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/smokeping.cgi"
        server.shutdown()


def shaded_share(image):
    picture = pixels(image)[40:100]
    return (picture[..., 0] - picture[..., 2] > 30).mean(axis=0).round().sum() / 600


def test_each_targets_page_shows_its_picture(cli, smokeping, address):
    said = cli("integrate", "smokeping", "--at", smokeping.config, "--write").stdout
    assert str(smokeping.template) in said
    line = said.splitlines()[-1].strip()
    smokeping.template.write_text(
        smokeping.template.read_text().replace("</body>", f"{line}</body>")
    )
    with open_browser() as browser:
        for target, share in (("EU.par1", 4 / 30), ("US.par1", 0)):
            browser.get(f"{address}?target={target}")
            image = WebDriverWait(browser, 60).until(lambda b: b.find_element(By.ID, "rrdwrap"))
            assert image.is_displayed()
            shown = base64.b64decode(browser.execute_script(AS_PNG, image))
            assert shaded_share(shown) == pytest.approx(share, abs=0.015)
        cli("integrate", "smokeping", "--remove")
        browser.get(f"{address}?target=EU.par1")
        assert browser.find_elements(By.CSS_SELECTOR, ".details img")
        assert not browser.find_elements(By.ID, "rrdwrap")
    assert not (smokeping.folder / "images/rrdwrap").is_symlink()
    assert "Calling RRDs::update" in smokeping.poll()


def test_runs_draw_only_what_is_due_and_stop_in_time(cli, smokeping, monkeypatch):
    cli("integrate", "smokeping", "--at", smokeping.config, "--write")
    pictures = sorted((smokeping.folder / "images/rrdwrap/").glob("*/par1.png"))

    def drawn_by_a_run():
        before = [path.exists() and path.stat().st_ino for path in pictures]
        cli("run", smokeping.rrds, "--jobs", 1)
        after = [path.exists() and path.stat().st_ino for path in pictures]
        return sum(old != new for old, new in zip(before, after, strict=True))

    assert (len(pictures), drawn_by_a_run()) == (2, 0)
    monkeypatch.setattr(refresh, "MOST_SECONDS", 0)
    for path in pictures:
        path.unlink()
    assert [drawn_by_a_run() for _ in range(3)] == [1, 1, 0]
