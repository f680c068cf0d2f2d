"""The server by itself: whom it answers, its limits, its workers, and what it leaves behind."""

import json
import signal
import socket
import sys
from contextlib import contextmanager

import httpx
import pytest

import wabah
from wabah.app.web import uploads
from wabah.app.web.server import serve
from wabah.base.errors import WabahError

SIS = wabah.load("sis").text
ENDLESS = {"text": SIS, "until": "9e6"}
WIDE = "[compartments]\n" + "".join(f"X{i} = 1\n" for i in range(201)) + '[transitions]\nout = "X0 -> : X0"'
SECRET = "31415926"


@pytest.fixture
def client(address):
    with connected(address) as client:
        yield client


def connected(address):
    return httpx.Client(base_url=address, timeout=120, trust_env=False)


def last(lines):
    return json.loads([line for line in lines if line][-1])


def view(client, name, lang="en", /, **fields):
    return last(client.post(f"/api/views/{name}?lang={lang}", json=fields).iter_lines())


def opened(client, name, content):
    key = client.post("/api/uploads", params={"name": name}, content=content).json()["id"]
    return view(client, "model-open", uploads=[key])


@contextmanager
def simulating(client):
    """The remaining lines of work that is under way and would go on for long."""
    with client.stream("POST", "/api/views/model-follow", json=ENDLESS) as response:
        lines = response.iter_lines()
        next(line for line in lines if line and (json.loads(line)["progress"]["share"] or 0) >= 0.4)
        yield lines


def workers(process):
    return pytest.importorskip("psutil").Process(process.pid).children()


def test_only_the_servers_own_pages_are_answered(client, address):
    port = address.rpartition(":")[2]
    own = [{}, {"Host": f"localhost:{port}"}, {"Origin": address}]
    foreign = [
        {"Host": f"example.invalid:{port}"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://example.invalid"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1"},
        {"Sec-Fetch-Site": "cross-site"},
    ]
    for method, path in (("GET", "/static/icon.svg"), ("POST", "/api/uploads")):
        codes = [client.request(method, path, headers=headers).status_code for headers in own + foreign]
        assert codes == [200] * len(own) + [403] * len(foreign)
    assert "script-src 'self';" in client.get("/static/icon.svg").headers["Content-Security-Policy"]


def test_input_past_a_limit_is_refused(client):
    for body in (b" " * 10_000_001, iter([b" " * 1_000_000] * 11)):  # with its length said, and without
        response = client.post("/api/views/model-check", content=body)
        assert (response.status_code, response.json()) == (413, {"error": "That is larger than the limit of 10 MB."})
    assert "2 MB" in view(client, "model-check", text="#" * 2_000_001)["error"]
    assert "2 MB" in opened(client, "big.toml", b"#" * 2_000_001)["error"]


def test_bad_requests_get_a_reason_in_the_pages_language(client):
    for name, body in (
        ("model-check", b"{"),
        ("model-check", b"[]"),
        ("none", b"{}"),
        ("model-open", b'{"uploads":1}'),
    ):
        response = client.post(f"/api/views/{name}", content=body)
        assert (response.status_code, "Reload" in response.json()["error"]) == (400, True)
    assert "Add it again" in client.post("/api/views/model-open", json={"uploads": ["gone"]}).json()["error"]
    assert view(client, "model-check", "id") == {"error": "Nilai 'text' tidak dapat dipakai: nilainya tidak ada."}
    assert "at most 1,000" in view(client, "model-sliders", text=SIS, scenario="x" * 1001)["error"]


def test_a_posted_model_reads_no_local_file(client, tmp_path):
    table, other = tmp_path / "table.csv", tmp_path / "other.toml"
    table.write_text(f"time,value\n0,{SECRET}\n1,{SECRET}\n")
    other.write_text(f"# {SECRET}\n{SIS}")
    text = SIS.replace("[parameters]", f"[parameters]\nleak = {{ file = {json.dumps(str(table))} }}")
    (problem,) = view(client, "model-check", text=text)["answer"]["data"]["problems"]
    assert problem["line"] == text.split("\n").index("[parameters]") + 2
    answers = [view(client, name, text=each) for name in ("model-file", "model-sliders") for each in (text, str(other))]
    assert all("error" in answer for answer in answers)
    assert opened(client, str(other), b"# mine")["answer"]["data"] == {"text": "# mine"}
    assert SECRET not in json.dumps([problem, answers])


def test_sbml_opens_but_reads_no_local_file(client, tmp_path):
    pytest.importorskip("libsbml")
    secret = wabah.convert(wabah.load("sis").with_values(N=int(SECRET)), tmp_path / "secret.xml")
    assert SECRET in opened(client, "sis.xml", secret.read_bytes())["answer"]["data"]["text"]
    root = '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1"'
    entity = f'<!DOCTYPE sbml [<!ENTITY e SYSTEM "{secret.as_uri()}">]>{root}><model><notes>&e;</notes></model></sbml>'
    composed = f"""{root} xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="{{}}">
        <model><comp:listOfSubmodels><comp:submodel comp:id="a" comp:modelRef="b"/></comp:listOfSubmodels></model>
        <comp:listOfExternalModelDefinitions><comp:externalModelDefinition comp:id="b" comp:source="{secret.as_uri()}"/>
        </comp:listOfExternalModelDefinitions></sbml>"""
    for document in (entity, composed.format("true"), composed.format("false")):
        error = opened(client, "mine.xml", document.encode())["error"]
        assert error.startswith("mine.xml")
        assert SECRET not in error


def test_long_work_holds_up_nothing_and_a_dead_worker_is_replaced(server):
    process, address = server
    with connected(address) as client:
        with simulating(client):
            assert view(client, "model-check", text=SIS)["answer"]["data"]["problems"] == []
            before = workers(process)
        # The only worker of its kind is free again, and refuses at once what it should.
        assert "up to 200 compartments" in view(client, "model-follow", text=WIDE)["error"]
        assert "1,000,000" in view(client, "model-follow", text=SIS, until="1e9")["error"]
        assert "not '0'" in view(client, "model-follow", text=SIS, until="0")["error"]
        assert "not '2.5'" in view(client, "model-follow", text=SIS, cases="2.5")["error"]
        assert workers(process) == before

        with simulating(client) as lines:
            for worker in before:
                worker.kill()
            assert "ended unexpectedly" in last(lines)["error"]
        assert "answer" in view(client, "model-check", text=SIS)


def test_a_server_that_is_ended_at_work_leaves_nothing(own_server, tmp_path):
    process, address = own_server
    with connected(address) as client:
        client.post("/api/uploads?name=patients.csv", content=b"name,date")
        with client.stream("POST", "/api/views/model-follow", json=ENDLESS) as response:
            lines = response.iter_lines()  # kept, or the connection would close
            next(lines)
            left = workers(process)
            process.terminate()
            process.wait(60)
    if sys.platform != "win32":  # where a process cannot be asked to end
        assert left
        assert [worker for worker in left if worker.is_running()] == []
        assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_leaves_nothing(own_server, tmp_path):
    process, address = own_server
    with connected(address) as client:
        client.get("/modeller")
    started = workers(process)
    process.send_signal(signal.SIGINT)
    in_background = signal.getsignal(signal.SIGINT) == signal.SIG_IGN  # which the server inherits
    assert (len(started), process.wait(60)) == (2, 0 if in_background else 130)
    assert [worker for worker in started if worker.is_running()] == []
    assert list(tmp_path.iterdir()) == []


def test_a_taken_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(WabahError, match=f"Port {port} is in use"):
            serve(port, browser=False)


def test_files_left_by_closed_tabs_give_way_to_new_ones(monkeypatch):
    monkeypatch.setattr(uploads, "MAX_BYTES", 10)
    store = uploads.Uploads()
    used, forgotten = store.add("a", b"12345"), store.add("b", b"12345")
    with pytest.raises(WabahError, match="at most"):
        store.add("c", b"1")
    store.get(used)
    monkeypatch.setattr(uploads, "IDLE_SECONDS", 0)
    new = store.add("c", b"1")
    assert [key in store for key in (used, forgotten, new)] == [True, False, True]
