"""The station's API, its guards, and how it looks after benches."""

import os
import shutil
import signal
from contextlib import closing

import pytest

from rig.sim.options import SimOptions
from rig.station import ports
from rig.station.station import Refused, Station, StationOptions
from tests.helpers import assert_safe, edit, plan_file, posix_only, rig, serving, wait_until
from tests.stations import station

SHORT = 'procedures = ["offset", "gain"]'


def ended(slot):
    wait_until(lambda: not slot.busy, 120)
    return slot.state


def test_other_sites_and_other_files_are_refused(tmp_path):
    (run := tmp_path / "reports/a/b").mkdir(parents=True)
    for path in (run / "run.json", run / "secret.txt", tmp_path / "run.json"):
        path.write_text("{}")
    plan = plan_file(tmp_path, r"serial_pattern = 'SN\d+'")
    with station(tmp_path, "--sim", "--plan", plan) as client:
        start, scan = "/api/slots/0/start", {"serial": "SN1"}
        assert (
            client.post(start, json=scan, headers={"Origin": "http://other.example"}).status_code
            == 403
        )
        assert client.post(start, json=scan, headers={"Host": "other.example"}).status_code == 403
        assert (
            client.post(
                start, content='{"serial": "SN1"}', headers={"Content-Type": "text/plain"}
            ).status_code
            == 415
        )
        assert client.post("/api/slots/0/stop").status_code == 415
        assert client.act("start", serial="S" * 5000).status_code == 413
        assert client.act("start", 1, **scan).status_code == 404
        assert (
            "does not match the plan's pattern" in client.act("start", serial="X1").json()["detail"]
        )
        assert client.slot()["state"] == "idle"
        assert client.get("/runs/a/b/run.json").status_code == 200
        for place in (
            "a/b/secret.txt",
            "%2e%2e/run.json",
            "a/..%2f..%2frun.json",
            tmp_path / "run.json",
            "%00",
        ):
            assert client.get(f"/runs/{place}").status_code == 404


def test_a_token_is_needed_off_loopback_and_then_checked(tmp_path):
    assert "give a --token" in rig("station", "--sim", "--host", "127.0.0.2").stderr
    token = "sixteen-letters-and-more"
    with station(tmp_path, "--sim", "--token", token) as client:
        assert client.get("/api/slots?token=wrong").status_code == 401
        assert (
            client.get("/api/slots", headers={"Authorization": f"Bearer {token}"}).status_code
            == 200
        )
        assert client.get(f"/?token={token}", follow_redirects=True).status_code == 200
        assert client.slot()["state"] == "idle"  # by its cookie


@pytest.mark.parametrize(
    ("device", "hardware_id", "mac"),
    [
        (
            "COM5",
            r"BTHENUM\{00001101-0000-1000-8000-00805F9B34FB}_LOCALMFG&0002\7&2A&0&000666AABBCC_C00000000",
            "000666AABBCC",
        ),
        (
            "COM6",
            r"BTHENUM\{00001101-0000-1000-8000-00805F9B34FB}_LOCALMFG&0000\7&2A&0&000000000000_00000002",
            "",
        ),
        ("/dev/cu.Shimmer3-BBCC-RNI-SPP", "n/a", "BBCC"),
        ("COM3", "USB VID:PID=2A19:0C04", ""),
    ],
)
def test_a_ports_mac(device, hardware_id, mac):
    assert ports.mac_of(device, hardware_id) == mac


def test_the_port_is_found_or_asked_for_and_the_unit_confirmed(sim, tmp_path):
    edit(sim.file, "simulated = true", "simulated = false")
    paired = [
        ports.Port(sim.unit_port, mac="020000000000"),
        ports.Port("other", mac="000666AABBCC"),
    ]
    options = StationOptions(
        (sim.file,), str(plan_file(tmp_path, SHORT)), tmp_path / "out", report=False
    )
    with closing(Station(options, lambda: paired)) as running:
        (slot,) = running.slots
        for port in (None, "not offered"):
            with pytest.raises(Refused, match="Which port") as asked:
                running.start(0, "SN1", None, port)
            assert [choice["port"] for choice in asked.value.choices] == [sim.unit_port, "other"]
        running.start(0, "SN1", None, sim.unit_port)
        wait_until(lambda: slot.state.get("prompt"))
        assert "02:00:00:00:00:00" in slot.state["prompt"]["text"]
        assert not slot.confirm(0)
        assert slot.confirm(slot.state["prompt"]["id"])
        assert ended(slot)["state"] == "pass"
        assert (
            ports.find_port("SN1", "020000000000", paired)
            == ports.find_port("Shimmer_0000", "", paired)
            == paired[0]
        )
        running.start(0, "202405170001", None, sim.unit_port)  # only looks like a MAC
        wait_until(lambda: slot.state.get("prompt"))
        slot.stop()
        assert ended(slot)["state"] == "aborted"
        paired[:] = [
            ports.Port(sim.unit_port, mac="020000001234")
        ]  # paired anew, with another unit
        running.start(0, "Shimmer_BBCC", None, None)
        assert "not the BBCC that was scanned" in ended(slot)["causes"][0]


@posix_only
def test_slots_take_turns_and_outlive_a_crash_and_a_hang(tmp_path):
    with serving(tmp_path, speed=2) as sim:
        settings = bytes(sim.firmware.infomem)
        options = StationOptions(
            (sim.file,) * 3, str(plan_file(tmp_path, SHORT)), tmp_path / "out", report=False
        )
        with closing(Station(options)) as running:
            for number in range(3):
                running.start(number, f"SN{number}", None, None)
                wait_until(lambda n=number: running.slots[n].state["step"] != "Starting")
            crashing, hanging, healthy = running.slots
            for slot, blow in ((crashing, signal.SIGKILL), (hanging, signal.SIGSTOP)):
                wait_until(lambda slot=slot: slot.state.get("trace") and sim.output.on)
                assert healthy.state["state"] == "waiting"
                os.kill(slot.worker.pid, blow)
            hanging.stop()
            assert (ended(crashing)["causes"], crashing.state["notes"]) == (
                ["The run's process crashed."],
                [],
            )
            assert "hung" in ended(hanging)["causes"][0]
            assert ended(healthy)["state"] == "pass"
        assert_safe(sim, settings)


@posix_only
@pytest.mark.parametrize("blow", ["SIGTERM", "SIGKILL"])
def test_ending_the_server_leaves_the_bench_safe(tmp_path, blow):
    with serving(tmp_path, speed=1) as sim:
        settings = bytes(sim.firmware.infomem)
        with station(tmp_path, sim.file) as client:
            client.act("start", serial="SN1")
            wait_until(lambda: sim.firmware.streaming and sim.output.on)
            client.process.send_signal(getattr(signal, blow))
        wait_until(lambda: any(tmp_path.rglob("SHA256SUMS")))
        assert_safe(sim, settings)
    assert "Stopped at the station" in next(tmp_path.rglob("run.json")).read_text("utf-8")


def test_with_more_slots_than_cores_a_certificate_is_built_when_opened(
    tmp_path, passed, monkeypatch
):
    monkeypatch.setattr(os, "cpu_count", lambda: 1)
    shutil.copytree(passed.folder, tmp_path / "a/b", ignore=shutil.ignore_patterns("*.pdf"))
    with closing(
        Station(StationOptions(out=tmp_path, simulated_slots=2, simulator=SimOptions()))
    ) as running:
        assert running.file("a/b/certificate.pdf").read_bytes().startswith(b"%PDF")
        assert running.file("a/c/certificate.pdf") is None
