"""What the station's server refuses."""

from tests.helpers import plan_file, rig
from tests.stations import station

START = "/api/slots/0/start"
SCAN = {"serial": "SN1"}


def test_other_sites_and_bad_requests_start_nothing(tmp_path):
    plan = plan_file(tmp_path, r"serial_pattern = 'SN\d+'")
    with station(tmp_path, "--sim", "--plan", plan) as client:
        other_origin = client.post(START, json=SCAN, headers={"Origin": "http://other.example"})
        assert other_origin.status_code == 403
        other_host = client.post(START, json=SCAN, headers={"Host": "other.example"})
        assert other_host.status_code == 403
        text = client.post(
            START, content='{"serial": "SN1"}', headers={"Content-Type": "text/plain"}
        )
        assert text.status_code == 415
        assert client.post("/api/slots/0/stop").status_code == 415
        assert client.act("start", serial="S" * 5000).status_code == 413
        assert client.act("start", 1, **SCAN).status_code == 404
        wrong_serial = client.act("start", serial="X1")
        assert "does not match the plan's pattern" in wrong_serial.json()["detail"]
        misspelt = client.act("start", serial="SN1", operater="A")
        assert misspelt.json()["detail"][0]["loc"] == ["body", "operater"]
        assert client.act("confirm", id=1, anser="yes").status_code == 422
        for value in (b"NaN", b"-Infinity", b"1e999", rb'"\ud800"', b'{"a": [NaN]}'):
            body = b'{"serial": %s}' % value
            odd = client.post(START, content=body, headers={"Content-Type": "application/json"})
            assert odd.status_code == 422
            assert odd.json()["detail"][0]["loc"] == ["body", "serial"]
        assert client.slot()["state"] == "idle"


def test_only_a_runs_own_files_are_served(tmp_path):
    run = tmp_path / "reports/a/b"
    run.mkdir(parents=True)
    outside = tmp_path / "run.json"
    for path in (run / "run.json", run / "secret.txt", outside):
        path.write_text("{}")
    with station(tmp_path, "--sim") as client:
        assert client.get("/runs/a/b/run.json").status_code == 200
        for path in ("a/b/secret.txt", "%2e%2e/run.json", "a/..%2f..%2frun.json", outside, "%00"):
            assert client.get(f"/runs/{path}").status_code == 404


def test_a_token_is_needed_off_loopback_and_then_checked(tmp_path):
    assert "give a --token" in rig("station", "--sim", "--host", "127.0.0.2").stderr
    token = "sixteen-letters-and-more"
    with station(tmp_path, "--sim", "--token", token) as client:
        assert client.get("/api/slots?token=wrong").status_code == 401
        bearer = {"Authorization": f"Bearer {token}"}
        assert client.get("/api/slots", headers=bearer).status_code == 200
        assert client.get(f"/?token={token}", follow_redirects=True).status_code == 200
        assert client.slot()["state"] == "idle"  # by its cookie
