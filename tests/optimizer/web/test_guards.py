"""Who may reach the server, and what a request can make it touch."""

import base64
import gzip
import json
import socket
import subprocess
import sys

import pytest

from optimizer.cli import main
from optimizer.web import drafts, uploads

PLAIN = b'flows = [{ id = "private", demand = 1 }]\n'


def upload(name, data):
    return {"name": name, "data": base64.b64encode(data).decode()}


def causes(answer):
    return " ".join(problem["cause"] for problem in answer["problems"])


def test_the_first_line_is_the_address_and_the_socket_is_loopback(server):
    from optimizer.web.server import _listener

    assert server.address == f"http://127.0.0.1:{server.port}/"
    with _listener(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize("host", ["other.test:{}", "localhost.other.test:{}", "127.0.0.1:1", "localhost", ""])
def test_other_host_names_are_refused(server, host):
    for method, path in (("GET", "/"), ("POST", "/api/start")):
        assert server.request(method, path, "{}", {"Host": host.format(server.port)}).status == 403


def test_its_own_names_are_served(server):
    for host in (f"localhost:{server.port}", f"127.0.0.1:{server.port}"):
        headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
        assert server.request("POST", "/api/start", "{}", headers).status == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.test"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_sites_pages_are_refused(server, headers):
    for method, path in (("POST", "/api/drafts"), ("OPTIONS", "/api/drafts"), ("GET", "/static/main.js")):
        response = server.request(method, path, "{}", headers)
        assert (response.status, response.getheader("Access-Control-Allow-Origin")) == (403, None)


def test_a_link_may_lead_to_the_page_but_no_frame_may_hold_it(server):
    link = server.request("GET", "/", None, {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"})
    frame = server.request("GET", "/", None, {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"})
    assert (link.status, frame.status) == (200, 403)
    policy = link.getheader("Content-Security-Policy")
    assert "frame-ancestors 'none'" in policy
    assert "script-src 'self';" in policy


def test_what_a_form_can_send_is_refused(server):
    assert server.request("POST", "/api/drafts", "{}", {"Content-Type": "text/plain"}).status == 415


@pytest.mark.parametrize("path", ["/static/../app.py", "/static/%2e%2e/app.py", "/templates/tee.toml"])
def test_only_the_pages_own_files_are_served(server, path):
    assert server.request("GET", path).status == 404


def test_a_path_in_a_request_is_not_read(server, tmp_path):
    path = tmp_path / "private.toml"
    path.write_bytes(PLAIN)
    own = upload("own.toml", b'flows = [{ id = "a", demand = 1 }]')
    requests = [{"files": [str(path)], "options": {}}, {"files": [upload(str(path), b"")], "options": {}}]
    requests += [{"files": [own], "options": {key: str(path)}} for key in ("demand", "program", "routes")]
    for request in requests:
        _, answer = server.call("open", **request)
        assert answer["problems"]
        assert "document" not in answer


def test_a_drafts_id_is_not_a_path(tmp_path, monkeypatch):
    monkeypatch.setenv("STAGEPLAN_DRAFTS", str(tmp_path / "drafts"))
    spared = tmp_path / "spared.json"
    spared.write_text("kept")
    for id_ in (str(spared), "../spared.json", "../spared"):
        draft = {"id": id_, "document": {}, "origin": {}, "saved": 1}
        drafts.keep({"draft": draft})
        assert drafts.recent({}) == {"drafts": [draft]}
        drafts.forget({"id": id_})
    assert spared.read_text() == "kept"
    assert {path.name for path in tmp_path.rglob("*")} == {"drafts", "spared.json"}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_uploads_have_the_readers_limits(server, pack):
    _, answer = server.call("open", files=[upload("big.toml", pack(PLAIN + b"#" * 5_000_000))], options={})
    assert "larger than the limit of 5 MB" in causes(answer)


def test_a_table_may_be_as_large_as_on_the_command_line():
    assert len(uploads.uploaded(upload("counts.csv", b"1,2\n" * 2_000_000)).data) == 8_000_000


def test_a_huge_request_is_refused_unread(server):
    assert server.request("POST", "/api/open", None, {"Content-Length": str(10**9)}).status == 413


@pytest.mark.parametrize("name", ["describe", "units", "open", "cells", "counts", "keep-draft"])
def test_a_malformed_request_is_not_the_servers_fault(server, name):
    odd = [{"arms": 3}, {"arms": [3]}, {"arms": [{"name": [], "bearing": {}}]}, {"flows": [None]}, []]
    rest = {"units": "us", "text": "a\tb", "options": {}, "files": [], "draft": {}}
    bodies = ["", "[]", "{", "[" * 100_000, "{}", *(json.dumps(rest | {"document": each}) for each in odd)]
    for body in bodies:
        assert server.request("POST", f"/api/{name}", body).status in (200, 400, 422), body[:80]


def test_a_busy_port_is_explained(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--no-browser", "--port", str(taken.getsockname()[1])]) == 2
    printed = capsys.readouterr()
    assert (printed.out, "--port 0 takes any free one" in printed.err) == ("", True)


def test_a_broken_file_is_refused_before_serving(tmp_path, capsys):
    path = tmp_path / "broken.toml"
    path.write_text('flows = [{ id = "a", demand = -1 }]')
    assert main(["serve", str(path), "--no-browser", "--port", "0"]) == 2
    printed = capsys.readouterr()
    assert (printed.out, "must not be negative" in printed.err) == ("", True)


def test_without_the_extra_it_says_what_to_install():
    program = (
        "import sys; sys.modules['uvicorn'] = None; import optimizer.cli as c; sys.exit(c.main(['serve']))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (2, "")
    assert 'pip install "stageplan[web]"' in done.stderr
