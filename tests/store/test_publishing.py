import sys
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest
from bluesky.plans import count

from sonocal import open_lab, replay
from sonocal.errors import InputError, StoreError
from sonocal.files.profile import load_lab
from sonocal.store.folder import Store
from sonocal.store.publishing import outbox_of
from support.labs import edited_profile
from support.servers import postgres, reserved_port, serving, until

KEY = "0123456789abcdefSECRET"
WINDOWS = sys.platform == "win32"


def bench(folder, port, key=KEY):
    table = f'\n[tiled]\nurl = "http://127.0.0.1:{port}"\nkey_file = "key"\n# store'
    profile = edited_profile(folder, "lab.toml", "# store", table)
    (profile / "key").write_text(key + "\r\n", encoding="utf-8-sig")
    return profile, folder / "store"


def outbox(profile, store):
    return outbox_of(load_lab(profile), profile, Store(store))


def server(folder, port, *more):
    words = ("serve", "--store", folder / "shared", "--port", port, *more)
    return serving(folder / "server.log", r"Serving (\S+)\. ", *words)


def record(store):
    """Give, in a list, a run that the bench has yet to send."""
    with open_lab("sim", store, progress=False) as lab:
        return list(lab.RE(count([lab.tank.thermometer], 3)))


def status_of(url, **request):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(urllib.request.Request(url, **request)):
            return 200
    except urllib.error.HTTPError as error:
        with error:
            return error.code


def send_at_once(*benches):
    from sonocal.store.remote import deliver

    with ThreadPoolExecutor() as pool:
        return list(pool.map(lambda each: deliver(outbox(*each)), benches))


@pytest.mark.slow
def test_benches_publish_each_run_once_though_the_server_was_down(tmp_path, cli, monkeypatch, capsys):
    from bluesky_tiled_plugins import TiledWriter

    monkeypatch.setattr("sonocal.store.publishing.RETRY_EVERY", 0.5)
    with ExitStack() as reservation:
        port = reservation.enter_context(reserved_port())
        first, second, third = (bench(tmp_path / name, port) for name in "abc")
        with open_lab(*first) as lab:
            (own,) = lab.RE(count([lab.tank.thermometer], 3))
            until(lambda: "sent later" in capsys.readouterr().err)
            with pytest.raises(StoreError, match="does not answer"):
                lab.db[-1]
            assert cli("publish", "--profile", first[0], "--store", first[1]).status == 1
            others = [record(second[1]), record(third[1])]

            if WINDOWS:  # There the server takes no port that another socket has bound.
                reservation.close()
            with server(tmp_path, port, "--key-file", first[0] / "key") as (process, url):
                assert [(done.sent, done.trouble) for done in send_at_once(second, third)] == [(o, "") for o in others]
                until(lambda: not outbox(*first).waiting(), "the lab to send its run unasked")
                assert [len(lab.db[uid].table()) for uid in (own, *others[0], *others[1])] == [3] * 3

                # A sender that died half way, and a bench that has lost its note.
                (half,) = record(second[1])
                writer = TiledWriter(lab.db.v2, batch_size=1)
                for document in list(Store(second[1]).documents(half))[:-2]:
                    writer(*document)
                next((second[1] / "published").glob("*.json")).unlink()
                assert cli("publish", "--profile", second[0], "--store", second[1], "--json").json["sent"] == [half]
                assert (len(lab.db), len(lab.db[-1].table())) == (4, 3)

                listing = f"{url}/api/v1/search/"
                assert status_of(listing) == status_of(f"{listing}?api_key=wrong") == 401
                assert status_of(f"{url}/api/v1/metadata/{half}", method="DELETE") == 401
                assert status_of(f"{listing}?api_key={KEY}") == 200
                (third[0] / "key").write_text("x" * 20)
                assert "refuses this API key" in cli("publish", "--profile", third[0], "--store", third[1]).err
                assert "Choose another port" in cli("serve", "--store", tmp_path / "other", "--port", port).err
    assert process.returncode == 0 or WINDOWS  # There a process that is terminated has no say in its status.
    holders = [path.name for path in tmp_path.rglob("*") if path.is_file() and KEY.encode() in path.read_bytes()]
    assert holders == ["key", "key"]


@pytest.mark.slow
@pytest.mark.skipif(WINDOWS, reason="the throwaway PostgreSQL cluster is set up for Linux and macOS")
def test_two_benches_write_at_once_to_a_server_on_postgresql(tmp_path):
    with postgres() as database, server(tmp_path, 0, "--database", database) as (_, url):
        key = (tmp_path / "shared" / "server" / "api_key").read_text().strip()
        benches = [bench(tmp_path / name, url.rpartition(":")[2], key) for name in "ab"]
        runs = [record(store) for _, store in benches]
        with open_lab("sim", benches[0][1], progress=False) as lab:
            result = lab.run("reflector_echo", frequencies="2 MHz", repeats=2)
        assert [done.sent for done in send_at_once(*benches)] == [[*runs[0], result.run], runs[1]]
        left_open = [link.raddr for link in psutil.Process().net_connections("tcp") if link.raddr]
        assert url not in [f"http://{host}:{port}" for host, port in left_open]
        with open_lab(*benches[1], progress=False) as lab:
            assert len(list(lab.db(plan_name="count"))) == 2
            assert replay(lab.db[-1], save=False).points[0].value == pytest.approx(result.points[0].value, rel=1e-12)
    written = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert not [path for path in written if path.suffix == ".sqlite" or b"hidden0word" in path.read_bytes()]
    assert key not in (tmp_path / "server.log").read_text()


@pytest.mark.parametrize("url", [f"http://127.0.0.1:0?api_key={KEY}", f"http://me:{KEY}@127.0.0.1:0", "127.0.0.1"])
def test_an_address_that_is_not_plain_is_refused_without_being_shown(tmp_path, url):
    with pytest.raises(InputError, match=r"\[tiled.url\]") as refusal:
        load_lab(edited_profile(tmp_path, "lab.toml", "# store", f'[tiled]\nurl = "{url}"\n#'))
    assert KEY not in str(refusal.value)
