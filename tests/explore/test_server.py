import asyncio
import io
import json
import socket
import zipfile
from pathlib import Path

import pytest
from samples import write_case

from pmuplace import InputError
from pmuplace.asking.question import Question
from pmuplace.explore.asked import first_asked
from pmuplace.explore.form import form_of
from pmuplace.explore.tables import Tables
from pmuplace.files import limits
from pmuplace.grid.loading import load_grid


def test_only_the_printed_address_gets_in_and_no_request_names_a_file(explore, run, tmp_path):
    write_case(tmp_path)
    (tmp_path / "secret.csv").write_text("bus,cost\n7,1\n")
    server = explore("sample.m", "--model", "dc", "--budget", "2")
    own, first = f"127.0.0.1:{server.port}", server.state()
    listening = {one.laddr.ip for one in server.process.net_connections() if one.status == "LISTEN"}
    assert (listening, len(server.root) > 30) == ({"127.0.0.1"}, True)

    foreign = [{"Host": f"example.test:{server.port}"}, {"Host": "127.0.0.1"}, {"Origin": "http://example.test"}]
    foreign += [{"Origin": "null"}, {"Origin": f"http://127.0.0.1:{server.port + 1}"}]
    requests = dict.fromkeys(("", "app.js", "state", "download/study")) | {"do/pin": "[]", "upload/sites": "bus"}
    for path, body in requests.items():
        for root in ("/", f"{server.root[:-2]}/", f"{server.root[:-1]}x/", "/%C5%82/"):
            assert server.request(root + path, body)[0] == 403
        for headers in foreign:
            assert server.request(path, body, **headers)[0] == 403
    assert (server.state()["pins"], server.state()["tables"]) == ([], {"sites": "", "scada": ""})
    status, _, headers = server.request("", Host=own, Origin=f"http://{own}")
    assert (status, "frame-ancestors 'none'" in headers["Content-Security-Policy"]) == (200, True)
    assert server.request("state", Host=f"localhost:{server.port}")[0] == 200

    for name in ("sites", "scada", "pairs", "checkpoint", "scheduler", "case", "model"):
        assert "no field named" in server.do("field", name, "secret.csv")
    assert server.request("../secret.csv")[0] == server.request("download/../secret.csv")[0] == 404
    assert server.request("download/secret.csv")[0] == server.request("upload/pairs", "x")[0] == 400
    for body in ("", "{}", "[1, 2]", '["budget"]', "[" * 5000, " " * 20_000, b"\xff\0"):
        assert server.request("do/field", body)[0] == 400
    assert "Not an energised bus" in server.do("mark", "8", "exclude")
    status, content, _ = server.request("upload/sites?name=big.csv", "x", **{"Content-Length": "500000001"})
    assert (status, b"big.csv is too large" in content) == (400, True)
    assert server.state()["editions"] == first["editions"]

    # An upload goes by its bare name, in errors, results and the study.
    refusal = server.request("upload/sites?name=../../secret.csv", "bus,cost\n7,much\n")[1]
    assert json.loads(refusal)["error"].startswith("secret.csv, line 2")
    assert server.state()["tables"]["sites"] == ""
    server.request("upload/sites?name=C:%5Cdata%5Csecret.csv", "bus,status\n7,required\n")
    server.request("upload/scada?name=secret.csv", "type,bus\np,7\np,12\n")
    assert not server.state()["error"]
    assert (tmp_path / "secret.csv").read_text() == "bus,cost\n7,1\n"
    result = json.loads(saved := server.request("download/json")[1])
    assert (7 in result["buses"], b"scratch" in saved, result["input"]["in_memory"]) == (True, False, False)
    zipfile.ZipFile(io.BytesIO(server.request("download/study")[1])).extractall(tmp_path / "elsewhere")
    status, out, error = run("run elsewhere/study.toml --json -")
    assert (json.loads(out)["gain"], "changed" in error) == (result["gain"], False)

    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot be used" in run(f"explore sample.m --port {taken.getsockname()[1]}")[2]


def test_an_upload_of_unstated_size_keeps_the_limit(monkeypatch):
    async def chunks():
        for _ in range(3):
            yield b"12345"

    tables = Tables(load_grid("case9"))
    monkeypatch.setattr(limits, "FILE_BYTES", 12)
    with pytest.raises(InputError, match=r"a\.csv is too large"):
        asyncio.run(tables.uploaded("sites", "a.csv", chunks(), 0))
    assert not list(Path(tables._folder.name).iterdir())


@pytest.mark.parametrize(
    ("name", "given", "asked", "is_warned"),
    [
        ("place", {}, ("place", {"budget": 10}), False),
        ("place", {"angle_std": 0.1}, ("meet", {"angle_std": 0.1}), False),
        ("place", {"budget": 3, "cost_limit": 9.0, "angle_std": 0.1}, None, False),
        ("meet", {"angle_std": 0.1, "minimise": "count", "cost_limit": 4.0}, None, False),
        ("observe", {"budget": 4, "most_redundant": True, "channels": 2}, None, False),
        (
            "compare",
            {"budgets": [2, 5], "aim": "mean", "seed": 1},
            ("place", {"budget": 5, "aim": "mean", "seed": 1}),
            True,
        ),
        ("compare", {"cost_limits": [2.0, 5.0]}, ("place", {"cost_limit": 5.0}), True),
        ("evaluate", {"at": [2, 5]}, ("place", {"budget": 2}), True),
        ("meters", {"budget": 4}, ("place", {"budget": 4, "model": "dc"}), True),
    ],
)
def test_the_page_opens_with_a_studys_question_and_shows_all_of_it(name, given, asked, is_warned):
    first, warnings = first_asked(Question(name, "case118", given), 118)
    question = first.question
    assert ((question.name, question.given), bool(warnings)) == (asked or (name, given), is_warned)
    form = form_of(first, "PMU")
    filled = {field["name"] for field in (*form["question"], *form["devices"]) if field["text"]}
    assert filled == question.given.keys() - {"seed", "model"}
