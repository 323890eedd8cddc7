"""`mprh data`, with two small instances in MPSPLIB's place and a server on loopback."""

import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from mprh_env.formats import load_instance, load_instances, mpsplib, store
from tests.formats.helpers import pair_files, put, run_mprh, sample, use_small_library, zipped


class Mirror(BaseHTTPRequestHandler):
    """Serves `server.files`. Each fault in `server.faults[name]` spoils one answer."""

    def do_GET(self):
        name = self.path.removeprefix("/mirror/").removesuffix(".rcmp")
        self.server.requests.append(name)
        faults, body = self.server.faults.get(name), self.server.files[name]
        fault = faults.pop() if faults else None
        self.send_response(404 if fault == "absent" else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write({"broken": body[:50], "corrupt": body[::-1]}.get(fault, body))

    def log_message(self, *_):
        pass


@pytest.fixture
def published(monkeypatch, tmp_path):
    return use_small_library(monkeypatch, tmp_path)


@pytest.fixture
def data(monkeypatch, capsys, published):
    return partial(run_mprh, monkeypatch, capsys, "data")


@pytest.fixture
def mirror(monkeypatch, published):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.core.time.sleep", lambda _: None)
    with HTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.files, server.faults, server.requests = published, {}, []
        server.url = f"http://127.0.0.1:{server.server_port}/mirror"
        monkeypatch.setattr(store, "DEFAULT_URL", server.url)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_fetch_downloads_only_what_is_missing(data, mirror, tmp_path, published):
    assert data("fetch", "MP_TWO", "--url", mirror.url)[0] == 0
    status, out, _ = data("fetch", "--url", mirror.url + "/")
    assert (status, mirror.requests) == (0, ["mp_two", "mp_one"])
    assert "Downloaded 1" in out and "0 of 2 still missing" in out
    assert (tmp_path / "data/mp_one.rcmp").read_bytes() == published["mp_one"]


def test_fetch_fills_the_cache_if_no_folder_is_set(data, mirror, tmp_path, monkeypatch):
    monkeypatch.delenv("MPRH_DATA")
    assert data("fetch", "--url", mirror.url)[0] == 0
    assert len(list((tmp_path / "cache/mpsplib").iterdir())) == len(load_instances("MPSPLIB")) == 2


@pytest.mark.parametrize(
    ("fault", "cause"), [("corrupt", "checksum is wrong"), ("broken", "broken"), ("absent", "404")]
)
def test_a_failed_download_leaves_no_file_and_can_be_resumed(data, mirror, tmp_path, fault, cause):
    mirror.faults["mp_two"] = [fault] * 3
    status, _, err = data("fetch", "--url", mirror.url)
    assert status == 1 and cause in err and "mp_two.rcmp" in err
    assert [path.name for path in (tmp_path / "data").iterdir()] == ["mp_one.rcmp"]
    assert data("fetch", "--url", mirror.url)[0] == 0
    assert mpsplib.missing() == []


def test_fetch_tries_again(data, mirror):
    mirror.faults["mp_one"] = ["broken", "corrupt"]
    assert data("fetch", "--url", mirror.url)[0] == 0
    assert mpsplib.missing() == []


def test_fetch_points_to_add_for_a_folder(data, tmp_path):
    status, _, err = data("fetch", "--url", tmp_path)
    assert status == 1 and "mprh data add" in err


def test_a_changed_file_is_reported_and_kept(data, mirror, tmp_path, published):
    (tmp_path / "data").mkdir()
    mine = put(tmp_path / "data", "mp_one.rcmp", "mine")
    good = put(tmp_path, "good.rcmp", published["mp_one"])
    for arguments in (["fetch", "--url", mirror.url], ["add", good], ["list"]):
        status, _, err = data(*arguments)
        assert status == 1 and f"{mine}: This is not MPSPLIB's mp_one" in err
    assert mine.read_text() == "mine"


def test_add_knows_instances_by_content_and_reports_the_rest(data, tmp_path, published):
    files = {
        "RCMP/renamed.rcmp": published["mp_two"].replace(b"\n", b"\r\n"),
        "RCMP/mp_one.rcmp": sample("pair.rcmp").replace("13", "12"),
        "RCMP/cut.rcmp": "2 3",
        "summary.xlsx": "?",
    }
    status, out, err = data("add", put(tmp_path, "MPSPLIB.zip", zipped(files)))
    assert status == 0 and "Added 1" in out
    assert "mp_one.rcmp: This is not an MPSPLIB instance" in err and "cut.rcmp, line 1" in err
    assert mpsplib.missing() == ["mp_one"]
    assert load_instance("mp_two").capacities[0] == 7


def test_add_takes_a_folder_of_xml_zips(data, tmp_path):
    (tmp_path / "downloads").mkdir()
    archive = put(tmp_path / "downloads", "set.zip", zipped(pair_files()))
    assert "Added 1" in data("add", archive.parent)[1]
    assert "1 already here" in data("add", archive)[1]
    assert load_instance("mp_one") == load_instance(archive)


@pytest.mark.parametrize(("name", "cause"), [("", "no MPSPLIB instance"), ("x", "no such file")])
def test_add_fails_if_it_finds_nothing(data, tmp_path, name, cause):
    status, _, err = data("add", tmp_path / name)
    assert status == 1 and cause in err


def test_list_counts_what_is_there(data, tmp_path, published):
    data("add", put(tmp_path, "a.rcmp", published["mp_one"]))
    status, out, _ = data("list")
    assert status == 0 and "MP_SMALL" in out and "1 of 2 instances" in out
    assert str(tmp_path / "data") in out and "mprh data fetch" in out
