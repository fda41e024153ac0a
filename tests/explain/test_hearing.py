"""`explain` says of each channel whether it was told, and why not."""

import pytest


def explained(site, event=None):
    return site("explain", (event or site.events()[-1])["id"]).stdout


def webhook(hook, name, **settings):
    return {"type": "webhook", "url": hook.url, "name": name, **settings}


def test_each_channel_has_its_own_answer(site, hook):
    site.add()
    channels = [
        webhook(hook, "mail"),
        webhook(hook, "pager", severity="critical"),
        webhook(hook, "db", match="db*"),
    ]
    site.configure(*channels)
    site.run()
    site.outage()
    site.run()
    site.configure(*channels, webhook(hook, "new"))
    text = explained(site)
    assert "It is a warning: look at it today." in text
    assert "Channel mail was told.\n" in text
    assert "pager was not told: it is a warning, and the channel's `severity` is critical" in text
    assert "db was not told: it fits none of the channel's `match` patterns" in text
    assert "new has no record of it: it was added later" in text
    assert "give its --config" in site.cli("explain", site.events()[0]["id"]).stdout


def test_a_failing_channel_is_not_said_to_have_been_told(watched, hook):
    hook.down()
    watched.outage()
    watched.run()
    assert "Channel webhook has yet to get its message: " in explained(watched)


def test_a_silence_is_named(watched):
    watched("silence", "uplink", "--reason", "recabling", "--author", "noc")
    watched.outage()
    watched.run()
    assert "Handling: silenced (noc: recabling)." in explained(watched)
    assert "Channel webhook was not told: silence 1 holds it back." in explained(watched)


def test_a_detail_is_named_as_the_reason_for_a_notice(site, hook):
    site.add()
    site.configure(webhook(hook, "mail"), top='[[rule]]\nmatch = "*"\nrole = "detail"')
    site.run()
    assert "This series is a detail" in site("explain", "uplink").stdout
    site.outage()
    site.run()
    text = explained(site)
    assert ("Notice: a drop" in text, "detail" in text) == (True, True)
    assert "Channel mail was not told: it is a notice" in text


@pytest.mark.parametrize(("first_run_comes", "words"), [("before", "no channel"), ("after", "old")])
def test_when_nobody_could_be_told_it_says_why(site, first_run_comes, words):
    site.add()
    if first_run_comes == "before":
        site.run()
    site.outage()
    site.recovery()
    site.run()
    (line,) = (line for line in explained(site).splitlines() if "Nobody was told" in line)
    assert words in line


def test_the_mark_that_made_an_event_a_notice_is_named(watched):
    site = watched
    site.outage()
    site.recovery()
    site.run()
    (first,) = site.events()
    site("mark", first["id"], "--false")
    site.outage()
    site.run()
    text = explained(site)
    assert f"like event {first['id']}, which was marked false" in text
    assert f"mark {first['id']} --clear --config {site.config}" in text
    assert "Channel webhook was not told: it is a notice" in text
    assert "Handling: marked false." in explained(site, first)


def test_a_message_that_was_given_up_is_not_said_to_have_been_told(watched, hook):
    hook.down()
    watched.outage()
    watched.run()
    watched("notify", "--discard")
    assert "Channel webhook was not told: its message could not be sent" in explained(watched)


def test_a_channel_without_updates_is_not_said_to_know_the_worst(watched):
    watched.outage()
    watched.run()
    watched.advance(6, watched.files, 0)
    watched.run()
    assert "was told while it was a warning, and gets no `updates`." in explained(watched)
