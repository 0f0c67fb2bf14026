import socket

import aiohttp
import pytest

from mupilot_edge import MupilotError
from mupilot_edge.cli import main
from mupilot_edge.console.folder import DataFolder
from mupilot_edge.console.guards import Address, Guard
from tests.edge.console.support import Client, running_console


@pytest.fixture
def client(tmp_path):
    (tmp_path / "secret.bdf").write_text("secret")
    with running_console(tmp_path / "data") as (_, url), Client(url) as client:
        (tmp_path / "data" / "mine.bdf").write_text("mine")
        (tmp_path / "data" / "notes.txt").write_text("secret")
        (tmp_path / "data" / "link.bdf").symlink_to(tmp_path / "secret.bdf")
        yield client


def refusal_to_join(client, **headers):
    with pytest.raises(aiohttp.WSServerHandshakeError) as refusal:
        client.join(**headers)
    return refusal.value.status


def test_the_page_loads_nothing_from_outside_and_cannot_be_framed(client):
    status, headers, _ = client.get("/")
    assert status == 200
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]


@pytest.mark.parametrize("origin", ["http://other.example", "http://127.0.0.1:1", "null"])
def test_a_foreign_origin_is_refused(client, origin):
    assert refusal_to_join(client, Origin=origin) == 403
    assert client.get("/files/mine.bdf", Origin=origin)[0] == 403


def test_a_socket_with_no_origin_is_refused(client):
    assert refusal_to_join(client, Origin=None) == 403


@pytest.mark.parametrize(
    "host", ["other.example", "localhost.other.example:8765", "192.0.2.1", "["]
)
def test_a_foreign_host_is_refused_even_with_its_own_origin(client, host):
    assert client.get("/", Host=host)[0] == 403
    assert refusal_to_join(client, Host=host, Origin=f"http://{host}") == 403


def test_localhost_is_admitted_on_any_port_as_through_a_tunnel(client):
    assert client.get("/", Host="localhost:9000")[0] == 200


def test_only_loopback_goes_without_a_token():
    assert [Guard.for_host(host).token for host in ("127.0.0.1", "::1", "localhost")] == [None] * 3
    tokens = {Guard.for_host(host).token for host in ("0.0.0.0", "::", "192.0.2.1", "pi.local")}
    assert len(tokens) == 4 and all(len(token) >= 20 for token in tokens)


def test_a_missing_or_wrong_token_is_refused_and_the_right_one_is_remembered(tmp_path):
    guard = Guard.for_host("0.0.0.0")  # its rules, served on loopback
    with running_console(tmp_path, guard=guard) as (_, url), Client(url) as client:
        for path in ("/", "/main.js", "/files/mine.bdf", "/?token=wrong", "/?token=%C3%A9"):
            assert client.get(path)[0] == 403
        assert refusal_to_join(client) == 403
        assert client.get(url.removeprefix(client.origin))[0] == 200
        assert "setup" in client.join().look()


def test_an_oversized_message_closes_the_socket_and_nothing_else(client):
    client.join().send("quickstart", name="x" * 20_000)
    assert client.receive().data == aiohttp.WSCloseCode.MESSAGE_TOO_BIG
    assert "setup" in client.join().look()


@pytest.mark.parametrize(
    "text",
    [
        "not json",
        "[]",
        "[" * 5000,
        '{"action": "close"}',
        '{"action": ["stop"]}',
        '{"action": "stop", "extra": 1}',
        '{"action": "calibrate", "name": "", "minutes": NaN, "feet": false}',
        '{"action": "quickstart", "name": "a\\u0000b"}',
        '{"action": "export", "kind": {}}',
    ],
    ids=range(9),
)
def test_a_malformed_message_gets_a_complaint(client, text):
    client.join().send_text(text)
    client.look()
    (problem,) = client.problems
    assert "reload the page" in problem or "cannot use" in problem


def test_a_file_in_the_data_folder_is_offered_for_download(client):
    status, headers, body = client.get("/files/mine.bdf")
    assert (status, body) == (200, b"mine")
    assert headers["Content-Disposition"].startswith("attachment")


def test_a_path_outside_the_data_folder_is_refused(client, tmp_path):
    outside = str(tmp_path / "secret.bdf")
    names = [
        "../secret.bdf",
        "..%2Fsecret.bdf",
        outside.replace("/", "%2F"),
        "link.bdf",
        "notes.txt",
    ]
    for path in [*(f"/files/{name}" for name in names), "/../server.py", "/%2e%2e/server.py"]:
        assert client.get(path)[0] == 404, path
    client.join()
    for name in ("../secret.bdf", outside, "link.bdf"):
        assert "not in the data folder" in client.do("choose_model", model=name)
        assert "not in the data folder" in client.do("train", recordings=[name])
    assert "not on offer" in client.do("connect", board=f"replay:{outside}", port="", montage=[])
    assert "is a file" in client.do("connect", board="cyton", port=outside, montage=["C3"])


def test_a_typed_name_stays_inside_the_folder_and_overwrites_nothing(tmp_path):
    folder = DataFolder(tmp_path)
    path = folder.new_recording("../<b>Zoë</b>", "calibration")
    assert path.parent == folder.path and path.name.startswith("b-Zoë-b-calibration-")
    path.touch()
    assert folder.unused(path.stem, ".bdf").name == f"{path.stem}-2.bdf"


@pytest.mark.parametrize("text", ["8765", ":8765", "localhost", "localhost:99999", "a:1/b", "[:1"])
def test_a_bad_address_is_refused(text):
    with pytest.raises(MupilotError, match="HOST:PORT"):
        Address.parse(text)


def test_a_port_in_use_gets_one_clear_error(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert main(["console", "--listen", address, "--data", str(tmp_path)]) == 2
    assert "choose another address with --listen" in capsys.readouterr().err
