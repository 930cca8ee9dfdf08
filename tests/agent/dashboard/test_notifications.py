"""Tests notifications against a real mail server and a real HTTP server."""

import io
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from bandwarden.agent.dashboard.notify.sender import Sender
from bandwarden.agent.dashboard.notify.targets import read_targets
from bandwarden.agent.dashboard.notify.watch import Watch
from bandwarden.agent.dashboard.storage.database import DatabaseError
from bandwarden.agent.dashboard.storage.notifications import prune, queue, targets
from standins.central import START_S, Dashboard, addressed, publish, result
from standins.processes import assert_refused, bandwarden, free_port, wait_until
from standins.targets import SECRET, Mailbox, webhook

HOSTILE = "<b>x</b> @everyone <!channel> [a](b) =?utf-8?q?=0D=0ACc:_b@example.org?=\r\nBcc: c@d.org"


@pytest.fixture
def hook():
    with webhook() as server:
        yield server


@pytest.fixture
def local(open_central, tmp_path):
    return open_central(str(tmp_path / "test.sqlite"))


@pytest.fixture
def root_log(caplog):
    """All that the command could print. `caplog` would also get what does not propagate."""
    caplog.set_level(logging.DEBUG)
    handler = logging.StreamHandler(io.StringIO())
    logging.root.addHandler(handler)
    yield handler.stream
    logging.root.removeHandler(handler)


def started(db, url):
    [target] = read_targets([url])
    sender = Sender(target, "salt")
    sender.register(db, time.time())
    return sender


def run(db, senders, start_s, end_s):
    """Lets the seconds from `start_s` to `end_s` after now pass at once."""
    for after_s in range(start_s, end_s):
        for sender in senders:
            sender.step(db, time.time() + after_s)


def titles(hook):
    return [post["title"] for post in hook.posts]


def test_an_event_is_told_once_and_only_if_its_transaction_commits(central, hook):
    db, sender = central.db, started(central.db, hook.url)
    with pytest.raises(DatabaseError), db.transaction():  # noqa: PT012
        queue(db, "case/1", "Undone")
        db.execute("SELECT nothing FROM nowhere")
    for start_s in (0, 20):
        queue(db, "case/2", "Case 2 opened", "roof-1: too wide")
        run(db, [sender], start_s, start_s + 20)
    assert [(p["title"], p["message"]) for p in hook.posts] == [
        ("Case 2 opened", "roof-1: too wide")
    ]


def test_a_storm_becomes_one_summary(central, hook):
    sender = started(central.db, hook.url)
    for part in range(3):
        with central.db.transaction():
            for number in range(400 * part, 400 * part + 400):
                queue(central.db, f"case/{number:04}", f"Case {number} opened")
        run(central.db, [sender], 0, 1)
    run(central.db, [sender], 1, 60)
    [post] = hook.posts
    lines = post["message"].splitlines()
    assert post["title"] == "1,200 notifications from bandwarden"
    assert (lines[0], lines[-1]) == ("Case 0 opened", "The dashboard shows 1,180 more.")


def test_a_storm_that_lasts_an_hour_sends_few_messages_and_loses_nothing(local, hook, monkeypatch):
    sender, start_s = started(local.db, hook.url), time.time()
    local.db.execute("PRAGMA synchronous = OFF")
    for second in range(0, 4000, 5):
        monkeypatch.setattr(time, "time", lambda now_s=start_s + second: now_s)
        sender.step(local.db, time.time())
        if second < 3600 and second % 10 == 0:
            queue(local.db, f"case/{second}", "Case opened")
    counts = [int(each.split()[0]) if each[0].isdigit() else 1 for each in titles(hook)]
    assert (sum(counts), len(counts) <= 20) == (360, True)


def test_a_failing_target_is_shown_and_gets_its_message_after_a_restart(central, hook, root_log):
    db, mailbox, hook.status = central.db, Mailbox(), 503
    with webhook() as healthy:
        urls = [hook.url, mailbox.url, healthy.url]
        senders = [started(db, url) for url in urls]
        queue(db, "case/1", "Case 1 opened")
        run(db, senders, 0, 5)
        run(db, [senders[0], senders[2]], 5, 100)
        assert hook.attempts == 5  # after 3, 7, 15, 31 and 63 s
        failing = central.get("session")["failing_targets"]
        assert [(each["label"], each["problem"], each["waiting"]) for each in failing] == [
            ("E-Mail at 127.0.0.1", "the connection was refused", 1),
            ("JSON at 127.0.0.1", "it answers with HTTP status 503", 1),
        ]
        hook.status = 200
        with mailbox.serving():
            run(db, [started(db, url) for url in urls], 4, 20)
    assert titles(hook) == titles(healthy) == [mail["Subject"] for mail in mailbox.mails]
    assert titles(hook) == ["Case 1 opened"]
    assert central.get("session")["failing_targets"] == []
    assert "cannot notify JSON at 127.0.0.1" in root_log.getvalue()
    assert SECRET not in root_log.getvalue() + str(db.execute("SELECT * FROM targets"))


def test_a_corrected_url_gets_what_the_wrong_one_missed_which_is_then_forgotten(central, hook):
    wrong = started(central.db, f"json://127.0.0.1:{free_port()}/hook")
    queue(central.db, "case/1", "Case 1 opened")
    run(central.db, [wrong], 0, 5)
    corrected, later_s = started(central.db, hook.url), time.time() + 8 * 86400
    corrected.step(central.db, later_s)
    assert titles(hook) == ["Case 1 opened"]
    assert [each["in_use"] for each in targets(central.db, later_s)] == [True, False]
    prune(central.db, later_s)
    assert [each["waiting"] for each in targets(central.db, later_s)] == [0]


def test_collectors_that_race_for_a_slow_target_send_once(central, hook):
    senders = [started(central.db, hook.url) for _ in range(4)]
    queue(central.db, "case/1", "Case 1 opened")
    hook.answers.clear()

    def collector(sender):
        with closing(central.database.connect()) as db:
            run(db, [sender], 4, 60)

    with ThreadPoolExecutor(4) as threads:
        runs = [threads.submit(collector, sender) for sender in senders]
        wait_until(lambda: hook.attempts > 1 or sum(each.done() for each in runs) == 3)
        hook.answers.set()
    assert ([each.result() for each in runs], hook.attempts) == ([None] * 4, 1)


def test_another_collector_takes_over_from_one_that_died_while_sending(local, hook, monkeypatch):
    dying, other = started(local.db, hook.url), started(local.db, hook.url)
    queue(local.db, "case/1", "Case 1 opened")
    monkeypatch.setattr(dying._target, "send", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(local.db, [dying], 0, 5)
    run(local.db, [other], 5, 120)
    assert titles(hook) == ["Case 1 opened"]


def test_a_message_is_not_repeated_if_the_database_fails_just_after_it(local, hook):
    sender = started(local.db, hook.url)
    queue(local.db, "case/1", "Case 1 opened")
    local.db.execute(
        "CREATE TRIGGER failing BEFORE DELETE ON deliveries BEGIN SELECT RAISE(FAIL, 'full'); END"
    )
    with pytest.raises(DatabaseError):
        run(local.db, [sender], 0, 5)
    local.db.execute("DROP TRIGGER failing")
    run(local.db, [sender], 5, 120)
    assert titles(hook) == ["Case 1 opened"]


def test_a_sensors_text_stays_text_in_mail_and_chat(local, hook):
    with Mailbox().serving() as mailbox:
        chat = f"mmost://127.0.0.1:{hook.server_port}/{SECRET}"
        senders = [started(local.db, url) for url in (f"{mailbox.url}&format=html", chat)]
        queue(local.db, "case/1", HOSTILE, HOSTILE + "\0")
        run(local.db, senders, 0, 5)
    [mail], [post] = mailbox.mails, hook.posts
    assert (mailbox.recipients, mail["Bcc"], mail["Cc"]) == (["duty@example.org"], None, None)
    assert mail["Subject"].startswith("<b>x</b> @everyone")
    assert "\n" not in mail["Subject"]
    html = mail.get_body(("html",)).get_content()
    assert ("&lt;b&gt;x" in html, "<b>" in html) == (True, False)
    assert post["text"].count("everyone") == 2
    assert not set(post["text"]) & set("<>@[]")


def test_a_silence_is_told_once_and_never_for_the_dashboards_own_absence(central):
    db, is_collecting = central.db, [True]
    watches = [Watch(lambda: is_collecting[0]) for _ in range(2)]

    def told_after(start_s, end_s):
        for second in range(start_s, end_s, 10):
            for watch in watches:
                watch.step(db, START_S + second)
        return [row["title"] for row in db.execute("SELECT title FROM notifications")]

    central.receive(result(1), now_s=START_S)
    assert told_after(1000, 1050) == []  # the dashboard has just started
    is_collecting[0] = False
    assert told_after(1050, 1300) == []  # the broker is away
    is_collecting[0] = True
    assert told_after(1300, 1340) + told_after(2000, 2040) == []  # the computer slept between
    assert told_after(2040, 2400) == ["Sensor roof-1 has gone silent"]
    watches[0] = Watch(lambda: True)
    central.receive(("roof-1/status", {"state": "offline"}), now_s=START_S + 2400)  # a late will
    assert len(told_after(2400, 2600)) == 1
    central.receive(result(260), now_s=START_S + 2600)
    assert [len(told_after(2600, 2650)), len(told_after(2650, 2800))] == [1, 2]


@pytest.mark.slow
@pytest.mark.parametrize("url", [SECRET, f"nothing://{SECRET}", f"mailto://a:{SECRET}@"])
def test_a_bad_url_is_refused_without_being_quoted(tmp_path, url):
    options = ("--broker", f"mqtt://127.0.0.1:{free_port()}", "--notify", url)
    done = bandwarden("dashboard", *options, cwd=tmp_path)
    assert_refused(done, "notification URL number 1")
    assert SECRET not in done.stderr


@pytest.mark.slow
def test_two_collectors_tell_of_a_case_once_though_one_target_hangs(
    tmp_path, broker, postgres_url, hook, monkeypatch
):
    sent = result()
    times = {"since": sent["started"], "time": sent["started"]}
    alert = {**sent, **times, "state": "raised", "result": sent}
    options = ("dashboard", "--broker", broker.url, "--port", 0, "--database", postgres_url)
    monkeypatch.setenv("BANDWARDEN_NOTIFY", hook.url)
    hook.answers.clear()
    with Mailbox().serving() as mailbox:
        (tmp_path / "urls").write_text(f"# the duty officer\n{mailbox.url}\n")
        options += ("--notify-file", "urls")
        with (
            Dashboard(tmp_path, *options, "--collector", "a") as first,
            Dashboard(tmp_path, *options, "--collector", "b") as second,
        ):
            publish(broker, [addressed(alert, "alert")] * 2)
            wait_until(lambda: mailbox.mails and hook.attempts)
            hook.answers.set()
            wait_until(lambda: all(t["sent"] for t in first.get("notifications")["targets"]))
    assert [mail["Subject"] for mail in mailbox.mails] == ["Case 1 opened: taxi-7"] == titles(hook)
    assert SECRET not in first.log + second.log
