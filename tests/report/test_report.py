import os
import time

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

from tests.support.browser import open_browser
from tests.support.clock import Clock
from tests.support.history import dead_ports, event_at, record
from tests.support.rrds import make_rrd, with_outage

HOSTILE = "<img src=x onerror=alert(1)>\"'&{{7*7}}<script>"
PHONE = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": True}
DESKTOP = PHONE | {"width": 1200, "mobile": False}


@pytest.fixture(scope="module")
def browser():
    with open_browser() as driver:
        driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", PHONE)
        yield driver


def texts(browser, selector):
    return [found.text for found in browser.find_elements(By.CSS_SELECTOR, selector)]


def press(browser, *keys):
    webdriver.ActionChains(browser).send_keys(*keys).perform()


def wait_for(browser, selector, text):
    WebDriverWait(browser, 60).until(lambda _: text in "".join(texts(browser, selector)))


def wait_for_pictures(browser, count):
    pictures = browser.find_elements(By.TAG_NAME, "img")
    assert len(pictures) == count
    for picture in pictures:
        browser.execute_script("arguments[0].scrollIntoView()", picture)
        WebDriverWait(browser, 60).until(lambda _, one=picture: one.get_property("naturalWidth"))
    return pictures


def assert_sound(browser):
    assert browser.execute_script("return document.documentElement.scrollWidth") <= PHONE["width"]
    assert browser.get_log("browser") == []


def test_by_keyboard_on_a_phone_the_filter_leads_to_the_picture(cli, browser, tmp_path):
    values, outage = with_outage()
    make_rrd(tmp_path / "rrd" / "a" / "ended.rrd", values)
    later = with_outage(days=6)[0][: outage.stop + 288]
    make_rrd(tmp_path / "rrd" / "b" / "x.rrd", later).rename(tmp_path / "rrd/b" / f"{HOSTILE}.rrd")
    cli("run", tmp_path / "rrd")
    cli("report", "-o", tmp_path / "site")
    browser.get((tmp_path / "site" / "index.html").as_uri())
    wait_for_pictures(browser, 2)
    first, second = texts(browser, "main li a")
    assert (texts(browser, "h1"), HOSTILE in first, "ended" in second) == (
        ["1 open incident"],
        True,
        True,
    )
    (listed,) = texts(browser, "#open li")
    press(browser, "/", "ONERROR drop")
    wait_for(browser, "#found", "1 of 2 incidents")
    assert texts(browser, "#results li") == [listed]
    assert_sound(browser)
    press(browser, Keys.TAB, Keys.ENTER)
    wait_for(browser, "h2", "What happened")
    assert texts(browser, "h1") == [first]
    assert "It fell to" in texts(browser, "main")[0]
    (picture,) = wait_for_pictures(browser, 1)
    # It is drawn at twice its size. Shrunk any further, its labels could not be read.
    assert picture.size["width"] >= 0.9 * picture.get_property("naturalWidth") / 2 > 250
    assert_sound(browser)


def test_a_desktop_gets_the_wide_graph_and_each_member_its_own(site, browser, tmp_path):
    site.add("sw1/a", "sw1/b", "sw1/c")
    site.outage()
    site.run()
    site("report", "-o", tmp_path / "site")
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", DESKTOP)
    try:
        browser.get((tmp_path / f"site/incidents/{site.events()[0]['incident']}.html").as_uri())
        leader, *members = wait_for_pictures(browser, 4)
        assert leader.size["width"] > 700
        drawn = {picture.get_property("currentSrc").split("/")[-1] for picture in members}
        assert drawn == {f"{event['id']}-narrow.png" for event in site.events()}
    finally:
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", PHONE)


def test_severity_and_handling_are_shown_truthfully(cli, browser, state, tmp_path):
    ports = dead_ports()
    notice = event_at(50, "/rrd/db1/irq.rrd", None, severity="notice")
    record(state, [*ports, event_at(100, hours=None), notice])
    cli("ack", ports[0].id, "--author", "noc", "--comment", HOSTILE)
    cli("report", "-o", tmp_path / "site")
    browser.get((tmp_path / "site" / "index.html").as_uri())
    assert texts(browser, "h1") == ["2 open incidents, 1 critical"]
    assert texts(browser, "#open .severity") == ["critical", "warning"]
    assert texts(browser, "#open .handling") == [f"1 of 20 acknowledged (noc: {HOSTILE})"]
    assert texts(browser, "#notices") == ["Listed apart: 1 notice, 1 still open."]
    browser.find_element(By.CSS_SELECTOR, "#open a").click()
    wait_for(browser, "h2", "Its 20 events")
    assert texts(browser, ".members .handling") == [f"acknowledged (noc: {HOSTILE})"]
    assert "worst 0 bit/s, latest 0 bit/s" in texts(browser, ".members .detail")[0]
    assert_sound(browser)
    cli("report", "-o", tmp_path / "site", "--severity", "critical")
    assert len(os.listdir(tmp_path / "site" / "incidents")) == 1
    assert not (tmp_path / "site" / "notices-1.html").exists()


def test_graphs_take_turns_and_one_that_fails_holds_up_no_other(site, state, tmp_path):
    site.add("sw1/a", "sw1/b")
    site.outage()
    site.run()
    record(state, [event_at(1, "/gone/a.rrd", None, severity="critical")])
    for _ in range(3):
        site("report", "-o", tmp_path / "site", "--pictures", 1)
    sizes = [path.stat().st_size for path in (tmp_path / "site/graphs").glob("*-narrow.png")]
    assert sorted(map(bool, sizes)) == [False, True, True]


def test_the_front_page_says_when_the_job_has_stopped(watched, tmp_path, monkeypatch):
    for later, warns in (0, False), (3600, True):
        Clock(monkeypatch, time.time() + later)
        watched("report", "-o", tmp_path / "site")
        assert ("No run has finished" in (tmp_path / "site/index.html").read_text()) == warns


def test_with_ten_thousand_series_pages_stay_small_and_any_series_is_found(
    cli, browser, state, tmp_path
):
    storm = [event_at(9000, f"/rrd/core/port{port}.rrd", hours=None) for port in range(9700)]
    lone = [
        event_at(24 * n, f"/rrd/host{n}/load.rrd", hours=None if n % 5 else 2) for n in range(300)
    ]
    record(state, storm + lone)
    cli("report", "-o", tmp_path / "site", "--pictures", "3")
    assert max(page.stat().st_size for page in (tmp_path / "site").rglob("*.html")) < 100_000
    browser.get((tmp_path / "site" / "index.html").as_uri())
    assert texts(browser, "#open li:first-child a") == ["core: 9,700 series down 50 %"]
    press(browser, "/", "port9699")
    wait_for(browser, "#found", "1 of 301 incidents")
    assert_sound(browser)
    browser.get((tmp_path / "site" / "open-4.html").as_uri())
    assert len(browser.find_elements(By.CSS_SELECTOR, "li")) == 241 - 225


def test_a_refresh_removes_only_its_own_outdated_pages(cli, state, tmp_path):
    record(state, [event_at(1), event_at(100)])
    cli("report", "-o", tmp_path / "site")
    (tmp_path / "site" / "incidents" / "notes.html").touch()
    cli("report", "-o", tmp_path / "site", "--limit", "1")
    newest = cli.json("events")[-1]["incident"]
    assert sorted(os.listdir(tmp_path / "site" / "incidents")) == [f"{newest}.html", "notes.html"]
    assert len(os.listdir(tmp_path / "site" / "graphs")) == 1
    assert "There is no graph" in (tmp_path / "site" / "incidents" / f"{newest}.html").read_text()


def test_somebody_elses_front_page_is_not_overwritten(cli, state, tmp_path):
    record(state, [])
    (tmp_path / "index.html").write_text("MRTG")
    assert "not a report of ours" in cli("report", "-o", tmp_path, code=2).stderr
    assert (tmp_path / "index.html").read_text() == "MRTG"
