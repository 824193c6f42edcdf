import http.server
import io
import threading
import zipfile

import pytest

from benchmarks import fetch_data

RECORDS = {"training2017/A00001.hea": "header", "training2017/A00001.mat": "signal"}


def archive(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return data.getvalue()


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        body = self.server.files.get(self.path.removeprefix("/set/"))
        self.send_response(404 if body is None else 200)
        self.send_header("Content-Length", str(len(body or b"") + self.server.missing_bytes))
        self.end_headers()
        self.wfile.write(body or b"")

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.missing_bytes = [], 0
        server.files = {
            "training2017.zip": archive(RECORDS | {"training2017/REFERENCE.csv": "A00001,O\n"}),
            "REFERENCE-v3.csv": b"A00001,N\n",
            "REFERENCE-v2.csv": b"A00001,A\n",
        }
        server.fetch = lambda path: fetch_data.main([str(path), "--url", f"http://127.0.0.1:{server.server_port}/set/"])
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def tree(folder):
    return {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()}


def test_unpacks_with_v3_labels_and_does_nothing_again(server, tmp_path):
    server.fetch(tmp_path)
    assert tree(tmp_path) == {
        "cinc2017/A00001.hea": "header",
        "cinc2017/A00001.mat": "signal",
        "cinc2017/REFERENCE.csv": "A00001,N\n",
        "cinc2017/REFERENCE-v2.csv": "A00001,A\n",
    }
    server.requests.clear()
    server.fetch(tmp_path)
    assert server.requests == []


def test_v2_labels_are_optional_and_members_stay_inside(server, tmp_path):
    del server.files["REFERENCE-v2.csv"]
    server.files["training2017.zip"] = archive(RECORDS | {"../../up.hea": "", "__MACOSX/._A00001.hea": ""})
    server.fetch(tmp_path / "data")
    names = ("A00001.hea", "A00001.mat", "REFERENCE.csv", "up.hea")
    assert set(tree(tmp_path)) == {f"data/cinc2017/{name}" for name in names}


def assert_fails_cleanly(server, folder, capsys, cause):
    before = set(folder.rglob("*"))
    with pytest.raises(SystemExit, match="1"):
        server.fetch(folder)
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert set(folder.rglob("*")) == before


@pytest.mark.parametrize(
    ("name", "body", "cause"),
    [
        ("training2017.zip", None, "training2017.zip: HTTP 404"),
        ("training2017.zip", b"<html>", "is damaged"),
        ("training2017.zip", archive({"A00001.hea": ""}), "lacks A00001.mat"),
        ("training2017.zip", archive(RECORDS | {"big.mat": "0" * 20_000}), "expands beyond"),
        ("REFERENCE-v3.csv", b"<html>", "not a list"),
    ],
    ids=["absent", "no zip", "incomplete", "too large", "no labels"],
)
def test_failure_is_one_line_and_leaves_nothing(server, tmp_path, capsys, monkeypatch, name, body, cause):
    monkeypatch.setattr(fetch_data, "MAX_BYTES", 10_000)
    server.files[name] = body
    assert_fails_cleanly(server, tmp_path, capsys, cause)


def test_download_cut_short(server, tmp_path, capsys):
    server.missing_bytes = 5
    assert_fails_cleanly(server, tmp_path, capsys, "cut short")


def test_foreign_folder_is_kept(server, tmp_path, capsys):
    (tmp_path / "cinc2017/mine").mkdir(parents=True)
    assert_fails_cleanly(server, tmp_path, capsys, "move it away")
