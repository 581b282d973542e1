import json
import signal
import subprocess
import threading
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from pvmon.service import schedule
from pvmon.service.job import Failure
from pvmon.service.run import Report
from pvmon.service.schedule import Nightly, Nights, run_nightly
from pvmon.store import LockedError, Store
from tests.service.plant import PVMON, Plant
from tests.store.support import made_up_history, save

OUTAGE = Report(failures={"a": Failure("no answer", unreachable=True)})
BROKEN = Report(failures={"a": Failure("no such column", misconfigured=True)})
NOON = datetime(2030, 6, 1, 12, tzinfo=UTC)


class Runs:
    """Answers with the given reports, the last one for ever, and notes which would alert."""

    def __init__(self, *answers):
        self.answers, self.configs, self.alerts = list(answers), [], []

    def __call__(self, config, should_alert):
        self.configs.append(config)
        answer = self.answers.pop(0) if len(self.answers) > 1 else self.answers[0]
        if isinstance(answer, BaseException):
            raise answer
        self.alerts.append(bool(answer.problems) and should_alert(answer))
        return answer


@pytest.mark.parametrize(
    "zone", ["America/Denver", "Europe/Rome", "America/Santiago", "Australia/Lord_Howe"]
)
@pytest.mark.parametrize("at", [time(0), time(1, 30), time(2), time(2, 15)])
def test_it_fires_once_on_each_date_through_both_clock_changes(zone, at):
    trigger, fired = Nightly(at, zone), []
    now = datetime(2023, 12, 31, 12, tzinfo=ZoneInfo(zone))
    for _ in range(366):
        now = trigger.get_next_fire_time(fired[-1] if fired else None, now)
        fired.append(now)
    local = [moment.astimezone(ZoneInfo(zone)) for moment in fired]
    assert [moment.timetuple().tm_yday for moment in local] == list(range(1, 367))
    assert sum(moment.time() != at for moment in local) <= 1  # the night that has no such time


def test_a_night_is_run_once_however_often_the_bell_rings(tmp_path):
    runs = Runs(Report())
    nights = Nights(Plant(tmp_path).config, runs)
    for hours, expected in [(0, 1), (1, 1), (13.9, 1), (14, 2), (14, 2), (13, 2), (24 * 9, 3)]:
        nights.wake(lambda hours=hours: NOON + timedelta(hours=hours))
        assert len(runs.configs) == expected


@pytest.mark.parametrize(
    ("days_down", "as_of", "made_up"),
    [(0, None, 0), (3, None, 1), (0, datetime(2020, 1, 1, tzinfo=UTC), 1)],
)
def test_a_night_missed_while_down_is_made_up(tmp_path, days_down, as_of, made_up):
    config, runs, now = Plant(tmp_path).config, Runs(Report()), datetime.now(UTC)
    with Store.of(config) as store:
        save(store, {"a": made_up_history(1)}, as_of=as_of)
    Nights(config, runs).wake(lambda: now + timedelta(days=days_down))
    assert len(runs.configs) == made_up


def test_an_outage_is_retried_ever_more_slowly_and_reported_once(tmp_path):
    runs = Runs(*[OUTAGE] * 10, Report())
    nights, times = Nights(Plant(tmp_path).config, runs), [NOON]
    while True:
        nights.wake(lambda: times[-1])
        nights.wake(lambda: times[-1] + timedelta(seconds=1))  # too early to try again
        if nights.retry_at is None:
            break
        times.append(nights.retry_at)
    pauses = [(later - earlier).total_seconds() for earlier, later in pairwise(times)]
    assert pauses == [15, 30, 60, 120, 240, 480, 960, 1920, 3600, 3600]
    assert runs.alerts == [False] * 5 + [True] + [False] * 5


@pytest.mark.parametrize(("answer", "retried"), [(BROKEN, False), (LockedError("held"), True)])
def test_only_what_can_pass_by_itself_is_retried(tmp_path, answer, retried):
    nights = Nights(Plant(tmp_path).config, Runs(answer))
    nights.wake(lambda: NOON)
    assert (nights.retry_at is not None) is retried


def test_each_night_reads_the_file_again_and_survives_a_broken_one(tmp_path):
    plant, runs = Plant(tmp_path), Runs(Report())
    nights = Nights(plant.config, runs)
    plant.configure("ab")
    nights.wake(lambda: NOON)
    plant.path.write_text("[store")
    nights.wake(lambda: NOON + timedelta(days=1))
    assert [list(config.arrays) for config in runs.configs] == [["a", "b"], ["a", "b"]]


def test_the_scheduler_rings_for_a_retry_and_at_the_set_time(tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "FIRST_PAUSE", timedelta(seconds=0.05))
    plant, runs = Plant(tmp_path), Runs(OUTAGE, Report(), KeyboardInterrupt())
    due = (datetime.now(UTC) + timedelta(seconds=3)).replace(microsecond=0)
    plant.configure("a", f'[schedule]\ntime = "{due:%H:%M:%S}"')
    stopped = []

    def serve():
        with pytest.raises(KeyboardInterrupt):
            run_nightly(plant.config, runs)
        stopped.append(datetime.now(UTC))

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    thread.join(60)
    assert len(runs.configs) == 3
    assert stopped[0] >= due


def test_the_command_runs_a_missed_night_and_stops_cleanly_on_sigterm(tmp_path):
    plant = Plant(tmp_path)
    command = [*PVMON, "schedule", "-c", plant.path, "--log-format", "json"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        for line in process.stderr:
            if "next_run" in json.loads(line):
                process.send_signal(signal.SIGTERM)
    assert (process.returncode, json.loads(line)["message"]) == (0, "Stopped.")
    assert [run["status"] for run in plant.read("runs", 9)] == ["ok"]
