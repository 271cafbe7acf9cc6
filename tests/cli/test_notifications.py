"""`--on-alarm` with a real program, and `--notify` with a server on loopback."""

import json
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from streammon.app.notifications import delivery, destinations, notifier
from streammon.app.notifications.notice import Notice
from streammon.app.options import RunOptions
from streammon.core.alarms import Alarm
from streammon.core.notes import to_note
from streammon.core.platforms import join_command
from streammon.live.engine import Engine
from streammon.live.view import EngineView
from streammon.monitor.settings import Settings
from streammon_drivers import Source
from tests.experiment.conftest import PLAN
from tests.mosquitto import wait_for
from tests.waiting import spy_on

EPISODE = "replay", "trials.npy", "--as", "trials", "--speed", "max"
APPEND = "import sys; open('told', 'ab').write(sys.stdin.buffer.read()); print('noise')"


def python(code, *arguments):
    return join_command([sys.executable, "-S", "-c", code, *arguments])


def told(folder):
    return list(map(json.loads, (folder / "told").read_bytes().splitlines()))


@pytest.fixture
def service():
    """Collects what is posted to it, after refusing as many requests as `refusals` holds."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            status = server.refusals.pop() if server.refusals else 200
            server.posted += [body] * (status == 200)
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posted, server.refusals = [], []
        server.url = f"json://me:hunter2@127.0.0.1:{server.server_port}/hunter3"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def one_episode(tmp_path):
    bias = np.repeat([0.5, 0.52, 0.5], [2000, 2000, 56_000])
    np.save(tmp_path / "trials.npy", np.random.default_rng(1).binomial(200, bias))


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """A loaded machine gets long to deliver, and failures are retried at once."""
    monkeypatch.setattr(notifier, "FAREWELL_SECONDS", 60)
    monkeypatch.setattr(delivery, "TURN_SECONDS", 60)
    monkeypatch.setattr(delivery, "FIRST_PAUSE", 0.01)


def test_a_command_gets_the_alarm_its_end_and_the_verdict(cli, tmp_path):
    hook = "--on-alarm", python(APPEND, "$HOME;"), "--station", "lab"
    printed = cli(*EPISODE, *hook, "--json")
    (alarm,) = printed.json["alarms"]
    raised, ended, verdict = told(tmp_path)
    assert [each["event"] for each in told(tmp_path)] == ["alarm", "alarm-end", "verdict"]
    assert ended == {
        "schema": 1,
        "event": "alarm-end",
        "station": "lab",
        "source": printed.json["name"],
        **alarm,
    }
    assert (raised["trial"], "end" in raised) == (alarm["trial"], False)
    assert (verdict["passed"], verdict["reasons"]) == (
        False,
        [f"{ended['source']}: {alarm['message']}"],
    )
    assert "noise" not in printed.out


def test_a_service_is_retried_and_its_url_reaches_no_log_or_file(cli, service, caplog, tmp_path):
    caplog.set_level("DEBUG")
    service.refusals += [500, 404]
    (tmp_path / "c.toml").write_text(f'notify = ["{service.url}"]', encoding="utf-8")
    printed = cli(*EPISODE, "--config", "c.toml", "--station", "lab", "--record", "s")
    assert sorted((message["title"], message["type"]) for message in service.posted) == [
        ("Alarm over: trials.npy (mean) on lab", "success"),
        ("Alarm: trials.npy (mean) on lab", "warning"),
        ("The run has ended on lab", "warning"),
    ]
    assert any(message["message"].startswith("FAILED") for message in service.posted)
    said = caplog.text + printed.err + printed.out
    assert "--notify json:// failed" in said
    assert "hunter" not in said and b"hunter" not in (tmp_path / "s").read_bytes()


def test_a_config_files_command_is_logged_and_a_failure_says_why(
    cli, tmp_path, caplog, monkeypatch
):
    monkeypatch.setattr(delivery, "MOST_TRIES", 2)
    command = python("import sys; sys.exit(sys.argv[1])", "--token=hunter2")
    (tmp_path / "c.toml").write_text(f"on-alarm = {json.dumps(command)}", encoding="utf-8")
    printed = cli("watch", "sim,seed=1", "--trials", 10, "--no-record", "--config", "c.toml")
    said = caplog.text + printed.err
    assert (
        0 < said.index("the config file runs this program") < said.index("exit status 1: --token")
    )
    assert "1 notice never got through" in said and "hunter2" not in said


def test_a_command_that_hangs_holds_up_neither_the_reading_nor_the_end(cli, monkeypatch, caplog):
    monkeypatch.setattr(notifier, "FAREWELL_SECONDS", 0.2)
    printed = cli(*EPISODE, "--json", "--on-alarm", python("import time; time.sleep(999)"))
    assert printed.json["trials"] == 60_000
    assert "3 notices never got through" in caplog.text + printed.err


def test_a_blind_session_tells_only_of_silence(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    engine = Engine(Settings(), [])
    engine.blind_while(lambda: True)
    telling = notifier.Notifier(EngineView(engine), RunOptions(on_alarm=python(APPEND)))
    engine.accept("rng", Source("trials", "A generator"))
    for channel in ("fips", "silence"):
        engine.accept("rng", to_note(Alarm(1, channel, "health", "Words."), 1.0))
    telling.finish(["Over."], {}, is_bad=False)
    assert [each.get("channel") for each in told(tmp_path)] == ["silence", None]


def test_a_flood_is_combined_and_nothing_in_it_is_lost(monkeypatch):
    class Collector(list):
        name, send, cancel = "test", list.append, lambda self: None

    monkeypatch.setattr(delivery, "REFILL_SECONDS", 3600)
    queue = delivery.DeliveryQueue(sent := Collector())
    with spy_on(queue._changed, "wait") as wait:
        for number in range(200):
            queue.add(Notice("Alarm", "Words.", {"number": number}, True))
            if number < delivery.BURST:
                wait_for(lambda number=number: len(sent) > number)
        wait_for(lambda: wait.called and (wait.call_args.args[0] or 0) > 1800)  # for the refill
    assert len(sent) == delivery.BURST
    queue.close(Notice("End", "", {"number": 200}, False))
    queue.finish(time.monotonic() + 60)
    numbers = [one["number"] for each in sent for one in (each.json, *each.json.get("more", ()))]
    assert (len(sent), numbers) == (delivery.BURST + 2, list(range(201)))
    assert sent[-2].title == "Alarm, and 189 more"


@pytest.mark.parametrize("fault", ["refuses", "hangs"])
def test_a_notice_that_fails_holds_up_no_other(monkeypatch, fault):
    released = threading.Event()

    class Choosy(list):
        name, cancel = "test", released.set

        def send(self, notice):
            if notice.is_bad:
                return self.append(notice.title)
            if fault == "hangs":
                released.wait()
            raise destinations.DeliveryError("no")

    monkeypatch.setattr(delivery, "FIRST_PAUSE", 3600)
    monkeypatch.setattr(delivery, "TURN_SECONDS", 0.01 if fault == "hangs" else 3600)
    queue = delivery.DeliveryQueue(sent := Choosy())
    for number in range(6):
        queue.add(Notice(str(number), "", {}, is_bad=number % 2 == 1))
    wait_for(lambda: sorted(sent) == ["1", "3", "5"])
    queue.finish(time.monotonic())


def test_a_long_body_is_split(service):
    sender = destinations.AppriseService(service.url)
    limit = sender._apprise[0].body_maxlen
    sender.send(Notice("Alarm", "word " * (limit // 2), {}, True))
    bodies = [message["message"] for message in service.posted]
    assert max(map(len, bodies)) <= limit and " ".join(bodies).count("word") == limit // 2


def test_only_the_last_words_of_a_flood_are_kept():
    flood = "import sys; sys.stderr.write('x' * 3_000_000); sys.exit('\\nlast words')"
    with pytest.raises(destinations.DeliveryError, match=r"^exit status 1: last words$"):
        destinations.Command(python(flood)).send(Notice("Alarm", "", {}, True))


def test_a_shell_operator_is_refused_with_a_remedy():
    with pytest.raises(ValueError, match="uses no shell"):
        destinations.Command(f"{python('pass')} >> log")


def test_a_blind_experiment_ends_with_its_progress_alone(cli, tmp_path):
    plan = PLAN.format(
        keys="runs = 2\ntrials = 2000",
        sections="[controls]\nblind = true",
        test='kind = "difference"\nalpha = 0.05',
    )
    (tmp_path / "plan.toml").write_text(plan, encoding="utf-8")
    source = "--source", "sim,seed=1,as=trials,bias=0.55", "--trials", 3000
    cli("experiment", "plan.toml", *source, "--on-alarm", python(APPEND))
    (last,) = told(tmp_path)
    assert "The plan is blind" in last["message"] and "passed" not in last
    assert "one file" in cli("experiment", "plan.toml", *source, "--rotate", "1d", status=2).err
