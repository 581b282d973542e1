import pytest
import sqlalchemy as sa

from pvmon.errors import ConfigError
from tests.config.samples import PLANT, edited, load

URL = "postgresql://reader:${PLANT_PASSWORD}@localhost/plant"
ALERTS = """
[alerts]
webhook = "https://hooks.example/${HOOK}"
[alerts.email]
host = "mail.example"
security = "tls"
user = "me"
password = "${MAIL}"
sender = "pvmon@example.org"
to = "ops@example.org"
"""


@pytest.mark.parametrize("password", ["p@ss:/w%41rd?#& +", "${OTHER}", "ünï\\1"])
def test_a_password_survives_whatever_it_holds(tmp_path, monkeypatch, password):
    monkeypatch.setenv("PLANT_PASSWORD", password)
    url = sa.make_url(load(tmp_path).sources["historian"].url)
    assert (url.drivername, url.password, url.host) == ("postgresql+psycopg", password, "localhost")


def test_a_variable_may_hold_a_whole_url_or_a_host_and_port(tmp_path, monkeypatch):
    monkeypatch.setenv("WHOLE", "mysql://me:a%40b@db:3307/plant")
    monkeypatch.setenv("HOST", "db:3307")
    for text in ("${WHOLE}", "mysql://me:a@b@${HOST}/plant"):
        found = load(tmp_path, edited(URL, text)).sources["historian"].url
        assert found == "mysql+pymysql://me:a%40b@db:3307/plant"


def test_an_unset_variable_matters_only_once_its_setting_is_used(tmp_path, monkeypatch):
    monkeypatch.delenv("PLANT_PASSWORD", raising=False)
    config = load(tmp_path, PLANT + ALERTS)
    with pytest.raises(ConfigError, match=r"sources\.historian\.url: .* PLANT_PASSWORD is not set"):
        _ = config.sources["historian"].url


def test_secrets_stay_out_of_a_printed_configuration(tmp_path, monkeypatch):
    for name in ("PLANT_PASSWORD", "HOOK", "MAIL"):
        monkeypatch.setenv(name, "hunter2")
    config = load(tmp_path, PLANT + ALERTS + '[store]\nurl = "mysql://me:hunter2@db/results"')
    assert config.alerts.webhook == "https://hooks.example/hunter2"
    assert (config.alerts.email.password, config.alerts.email.port) == ("hunter2", 465)
    assert "hunter2" not in f"{config!r} {config.store} {config.alerts}"


def test_other_settings_read_the_environment_at_once(tmp_path, monkeypatch):
    text = edited('"readings"', '"${TABLE}_15min"')
    with pytest.raises(ConfigError, match=r"sources\.historian\.table: .* TABLE is not set"):
        load(tmp_path, text)
    monkeypatch.setenv("TABLE", "pv")
    assert load(tmp_path, text).sources["historian"].table == "pv_15min"
