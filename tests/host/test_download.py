import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from beatwise.errors import BeatwiseError
from beatwise.host.data import download as module
from beatwise.host.data.download import download
from support import beatwise
from support.labelled import write_ptbxl

BIG = "records500/00000/00009_hr.dat"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror, name = self.server, self.path.removeprefix("/ptb-xl/1.0.3/")
        mirror.requests.append((name, self.headers["Range"]))
        if name not in mirror.files:
            return self.send_error(404)
        content = mirror.files[name]
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if mirror.ranges else 0
        if start >= len(content):
            return self.send_error(416)
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(content) - start))
        self.end_headers()
        return self.wfile.write(content[start : mirror.cut_once.pop(name, None)])

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    root = tmp_path_factory.mktemp("published") / "ptbxl"
    write_ptbxl(root, [(1, 1, {"NORM": 100.0}, (100, 500)), (2, 9, {"ILMI": 100.0}, (100, 500))])
    files = {str(p.relative_to(root)): p.read_bytes() for p in root.rglob("*") if p.is_file()}
    return files | {BIG: bytes(range(256)) * 400}


@pytest.fixture
def mirror(published, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = published | {"../outside.dat": b"x", "example.py": b"x"}
        sums = [f"{hashlib.sha256(c).hexdigest()} {name}\n" for name, c in server.files.items()]
        server.files["SHA256SUMS.txt"] = "".join(sums).encode()
        server.requests, server.cut_once, server.ranges = [], {}, True
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_the_command_downloads_and_summarises(mirror, published, tmp_path):
    result = beatwise("data", tmp_path, "--download", "--only=ptbxl", "--url", mirror.url, "--json")
    summary = json.loads(result.stdout)["ptbxl"]
    assert (summary["records"], summary["infarct"], summary["rates"]["500 Hz"]) == (2, 1, 2)
    assert "100%" in result.stderr
    written = {str(p.relative_to(tmp_path)): p.read_bytes() for p in tmp_path.rglob("*.*")}
    assert written == {f"ptbxl/{n}": c for n, c in published.items() if "records100" not in n}


def test_a_second_run_fetches_and_replaces_nothing(mirror, tmp_path, caplog):
    assert download("ptbxl", tmp_path, url=mirror.url, small=True) == 6
    (tmp_path / "ptbxl/scp_statements.csv").write_text("mine")
    assert download("ptbxl", tmp_path, url=mirror.url, small=True) == 0
    assert (tmp_path / "ptbxl/scp_statements.csv").read_text() == "mine"
    assert "kept 1 files that differ" in caplog.text


@pytest.mark.parametrize("ranges", [True, False])
def test_a_broken_connection_resumes(mirror, published, tmp_path, ranges):
    mirror.cut_once[BIG], mirror.ranges = 1 << 16, ranges
    download("ptbxl", tmp_path, url=mirror.url)
    assert (tmp_path / "ptbxl" / BIG).read_bytes() == published[BIG]
    assert [asked for name, asked in mirror.requests if name == BIG] == [None, "bytes=65536-"]


@pytest.mark.parametrize(("left", "requests"), [("half", 1), ("whole", 1), ("wrong", 2)])
def test_what_an_earlier_run_left_is_used_if_it_is_right(
    mirror, published, tmp_path, left, requests
):
    part = tmp_path / "ptbxl" / f"{BIG}.part"
    part.parent.mkdir(parents=True)
    part.write_bytes({"half": published[BIG][:999], "whole": published[BIG], "wrong": b"no"}[left])
    download("ptbxl", tmp_path, url=mirror.url)
    assert (tmp_path / "ptbxl" / BIG).read_bytes() == published[BIG]
    assert sum(name == BIG for name, _ in mirror.requests) == requests


def test_a_bad_file_is_never_put_in_place(mirror, tmp_path, monkeypatch):
    mirror.files[BIG] = b"changed" * 9999
    with pytest.raises(BeatwiseError, match="checksum"):
        download("ptbxl", tmp_path, url=mirror.url)
    monkeypatch.setattr(module, "MAX_FILE_BYTES", 50_000)
    with pytest.raises(BeatwiseError, match="is over"):
        download("ptbxl", tmp_path, url=mirror.url)
    assert not (tmp_path / "ptbxl" / BIG).exists()


def test_a_wrong_address_is_named(mirror, tmp_path):
    with pytest.raises(BeatwiseError, match=r"\(404\): check the network and --url"):
        download("ptbdb", tmp_path, url=mirror.url)
    mirror.files["SHA256SUMS.txt"] = b"<html>Please log in</html>"
    with pytest.raises(BeatwiseError, match="lists no records"):
        download("ptbxl", tmp_path, url=mirror.url)


@pytest.mark.parametrize(
    ("database", "wanted", "unwanted"),
    [
        (
            "cinc2017",
            ["REFERENCE-v3.csv", "training/A00/A00001.mat"],
            ["validation/A00/A00001.mat"],
        ),
        ("afdb", ["04015.atr", "04015.qrs"], ["04015.dat", "old/04015.qrs"]),
        ("nsrdb", ["16265.atr"], ["16265.dat"]),
        ("qtdb", ["sel100.dat", "sel100.q1c"], ["sel100.pu0"]),
        ("ludb", ["data/1.avl", "data/1.ii", "ludb.csv"], ["../1.ii"]),
        ("ltstdb", ["s20011.dat", "s20011.sta"], ["s20011.16a"]),
    ],
)
def test_of_a_stages_database_only_what_it_reads_is_fetched(
    mirror, tmp_path, database, wanted, unwanted
):
    root = f"/{module.DATABASES[database].address}/"
    index = "".join(f"{hashlib.sha256(b'x').hexdigest()} {name}\n" for name in wanted + unwanted)
    mirror.files = {root + name: b"x" for name in wanted} | {
        root + "SHA256SUMS.txt": index.encode()
    }
    result = beatwise(
        "data", tmp_path, "--download", "--only", database, "--url", mirror.url, "--json"
    )
    assert json.loads(result.stdout)[database] == {"records": 1}
    assert sorted(tmp_path.rglob("*.*")) == [tmp_path / database / name for name in wanted]
