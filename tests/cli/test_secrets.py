"""A secret in the wrong place is not repeated, written to disk or sent to the chain."""

import json
import os
import subprocess
import sys
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer

import click
import pytest
from eth_account import Account

from tests.cli.test_commands import TERMS, _devnet_environment, me, sale  # noqa: F401
from tests.support.clients import wait_for
from vickrey_chain import Progress, VickreyError, Wallet, cli, connect
from vickrey_chain.cli.notify import Notifier

KEY = "4c0883a69102937d6231471b5dbb6204fe5129617082792ae468d01a3f362318"
TWELVE = "legal winner thank year wave sausage worth useful legal winner thank yellow"
TWENTY_FOUR = (
    "void come effort suffer camp survey warrior heavy shoot primary clutch crush "
    "open amazing screen patrol group space point ten exist slush involve unfold"
)
PASSWORD = "Tr0ub4dor&3"
AMOUNT = "7341.25"
API_KEY = "9aa3d95b3bc440fa88ea12eaa4456161"
KEYS_AND_PHRASES = {
    "key": [KEY],
    "0x key": [f"0x{KEY}"],
    "capitals": [f"0X{KEY.upper()}"],
    "part of a key": [KEY[:-3]],
    "key in a path": [f"keys/{KEY}.json"],
    "12 words": [TWELVE],
    "12 loose words": TWELVE.split(),
    "24 words": [TWENTY_FOUR.title()],
    "24 loose words": TWENTY_FOUR.split(),
    "numbered words": [", ".join(f"{n}. {word}" for n, word in enumerate(TWELVE.split(), 1))],
    "a typo": [TWELVE.replace("worth", "wroth")],
}


def commands(command=cli.vickrey, path=()):
    yield path, command
    for name, each in getattr(command, "commands", {}).items():
        yield from commands(each, (*path, name))


def command_lines(command, words):
    """The words as each argument, as one too many, and as the value of each option, both ways."""
    fillers = ["1" for each in command.params if isinstance(each, click.Argument)]
    for count in range(len(fillers) + 1):
        yield [*fillers[:count], *words]
    yield [*fillers, f"--{words[0]}", *words[1:]]
    for option in command.params:
        if isinstance(option, click.Option):
            for flag in option.opts:
                yield [*fillers, flag, *words]
                yield [*fillers, f"{flag}={words[0]}", *words[1:]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    return tmp_path / "here"


@pytest.fixture
def no_command_runs(monkeypatch):
    """What no command sees, none can write or send. And no secret is looked up as a host."""

    def fail(**given):
        pytest.fail(f"the command ran: {sys.argv}")

    for _, command in commands():
        if not isinstance(command, click.Group) or command.invoke_without_command:
            monkeypatch.setattr(command, "callback", fail)


@pytest.fixture
def refusal(monkeypatch, capsys):
    """All that a command prints as it fails."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["vickrey", *map(str, arguments)])
        with pytest.raises(SystemExit) as left:
            cli.main()
        shown = "".join(capsys.readouterr())
        assert left.value.code in (1, 2), (arguments, shown)
        return shown

    return run


@pytest.mark.parametrize("form", KEYS_AND_PHRASES)
def test_a_key_or_a_seed_phrase_is_refused_unseen_in_every_place(
    refusal, no_command_runs, folder, form
):
    words, tried = KEYS_AND_PHRASES[form], set()
    traces = [KEY[:8], KEY[30:38], KEY[-11:-3], "legal", "sausage", "yellow", "void", "slush"]
    for path, command in commands():
        for line in command_lines(command, words):
            shown = refusal(*path, *line, "--json").lower()
            assert not [trace for trace in traces if trace in shown], (path, line)
            assert "private key" in shown or "seed phrase" in shown, (path, line)
            tried.update((*path, word) for word in line)
    assert {("key", "new", "--out"), ("create", "--title"), ("web", "--state")} <= tried
    assert not list(folder.iterdir())


@pytest.mark.parametrize("name", ["STATE", "CONTRACT", "RELAY", "RPC", "NOTIFY"])
def test_a_key_in_the_wrong_variable_is_refused(refusal, no_command_runs, monkeypatch, name):
    monkeypatch.setenv(f"VICKREY_{name}", KEY)
    shown = refusal("agent")
    assert f"$VICKREY_{name} holds what looks like a private key" in shown and KEY[:8] not in shown


@pytest.mark.parametrize("secret", [PASSWORD, "swordfish", AMOUNT, f"http://127.0.0.1/{API_KEY}"])
def test_no_error_repeats_a_password_an_amount_or_an_api_key(refusal, me, sale, secret):
    name, trace = sale.auction.name, secret.rpartition("/")[2][:7]
    lines = [
        (secret,),
        ("status", secret),
        ("status", f"{secret}/1"),
        ("status", name, secret),
        ("status", name, f"-{secret}"),
        ("status", name, "--address", secret),
        ("list", "--contract", secret),
        ("list", f"--limit={secret}"),
        ("audit", name, "--record", secret),
        ("withdraw", name, "--to", secret),
        ("withdraw", name, "--unsigned", "--owner", secret),
        ("bid", name, "1", f"-p{secret.replace('h', '')}"),
        ("run", name, "--keystore", __file__, "--password-file", secret),
        *(("run", name, flag, secret) for flag in ("--account", "--confirmations", "--keystore")),
        *(("run", name, flag, secret) for flag in ("--key-env", "--owner", "--relay")),
        *(
            ("run", name, "--relay", os.environ["VICKREY_RELAY"], flag, secret)
            for flag in ("--relay-credentials", "--relay-ca")
        ),
        *(
            ("create", *TERMS, flag, secret)
            for flag in ("--terms", "--allow", "--currency", "--lot", "--protocol", "--bits")
        ),
    ]
    if secret != AMOUNT:  # which is an honest mistake in an auction's terms
        lines += [("create", *TERMS, flag, secret) for flag in ("--tick", "--closes-in")]
    for line in lines:
        assert trace not in refusal(*line, "--json"), line


def test_an_error_still_names_the_place_and_what_is_plainly_no_secret(refusal, me, sale):
    name = sale.auction.name
    assert "[the value of --keystore]: cannot be read" in refusal("run", name, "--keystore", "pw")
    assert "agent.json: cannot be read" in refusal("run", name, "--keystore", "agent.json")
    assert '"MY_KEY" is not set' in refusal("run", name, "--key-env", "MY_KEY")
    assert '"0x1234" is not an address' in refusal("list", "--contract", "0x1234")
    assert "98765" not in refusal("web", "--port", "98765")
    assert "from 0.5 ETH to 2 ETH" in refusal("bid", name, "0.5 ETH", "more")


@pytest.mark.parametrize("flag", ["--state", "--title"])
def test_the_keystores_password_names_no_folder_or_auction(
    refusal, world, me, sale, tmp_path, folder, flag
):
    keystore = Account.encrypt(me.private_key, PASSWORD, kdf="pbkdf2", iterations=2)
    (tmp_path / "key.json").write_text(json.dumps(keystore))
    (tmp_path / "password").write_text(PASSWORD)
    key = ("--keystore", tmp_path / "key.json", "--password-file", tmp_path / "password")
    command = ("create", *TERMS) if flag == "--title" else ("bid", sale.auction.name, "1")
    no_wait = ["--no-wait"] if flag == "--state" else []
    shown = refusal(*command, *key, *no_wait, "--yes", flag, PASSWORD)
    assert f"{flag} holds what looks like a password" in shown and PASSWORD not in shown
    assert not list(folder.iterdir()) and world.node.nonce(me.address, "latest") == 0


def test_a_url_with_a_secret_names_no_folder_or_auction(
    refusal, no_command_runs, world, monkeypatch
):
    url = f"{world.url}/v3/{API_KEY}"
    assert "--state is a URL" in refusal("run", "1", "--state", url)
    assert "a login" in refusal("create", "--title", "http://me:hunter2@127.0.0.1/")
    monkeypatch.setenv("VICKREY_RPC", url)
    assert "an API key" in refusal("create", "--description", f"See {url}")


def test_the_signers_key_is_not_taken_for_a_hash(refusal, world, me):
    title = f"hash: {me.private_key.hex()}"
    shown = refusal("create", *TERMS, "--title", title, "--yes")
    assert "--title holds" in shown and me.private_key.hex()[:8] not in shown
    assert world.node.nonce(me.address, "latest") == 0


def test_hashes_token_ids_and_folders_named_by_hashes_still_work(vickrey, world, me, folder):
    lot, number = world.deploy_mock("Collectible"), 10**63 + 7
    world.send(lot.call("mint", me.address, number))
    description = f"The SHA-256 of the deed is {KEY}. See https://example.org/tx/0x{KEY}"
    offer = ("--lot", f"{lot.address}/{number}", "--description", description)
    name = vickrey("create", *TERMS, *offer, "--yes").out.strip()
    assert description in vickrey("status", name).out
    (folder / KEY).mkdir()
    vickrey("bid", name, "1", "--account", 1, "-y", "--no-wait", "--state", folder / KEY / "data")
    assert list((folder / KEY / "data").iterdir())


@pytest.fixture
def serve():
    """Starts a server on loopback, which answers each POST with a function of path and body."""

    def start(answer):
        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                data = json.dumps(answer(self.path, body)).encode()
                self.send_response(200)
                self.send_header("Content-Length", str(len(data)))
                self.end_headers()
                self.wfile.write(data)

            def log_message(self, *words):
                pass

        server = servers.enter_context(HTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        servers.callback(server.shutdown)
        return f"127.0.0.1:{server.server_port}"

    with ExitStack() as servers:
        yield start


@pytest.fixture
def telltale(serve):
    """The URL of a node whose errors quote its API key and its password."""

    def answer(path, body):
        message = f"no project {API_KEY.upper()} at {path} with the password hunter2"
        return {"jsonrpc": "2.0", "id": body["id"], "error": {"code": -32000, "message": message}}

    return f"http://me:hunter2@{serve(answer)}/v3/{API_KEY}"


def assert_filtered(text):
    assert "no project" in text and API_KEY[:8] not in text.lower() and "hunter2" not in text


def test_a_nodes_error_does_not_show_the_api_key(refusal, telltale, monkeypatch):
    monkeypatch.setenv("VICKREY_RPC", telltale)
    assert_filtered(refusal("list", "--json"))


def test_nor_does_it_in_the_api_the_log_or_a_notification(telltale, serve, capsys):
    with pytest.raises(VickreyError) as raised:
        connect(telltale)
    assert_filtered(repr(raised.value))
    news, notices = Progress(f"no project {API_KEY}", is_warning=True), []
    with Notifier([f"json://{serve(lambda path, body: notices.append(body))}"]) as notifier:
        notifier.tell(news)
        wait_for(lambda: notices, "the notification")
    for text in (news.text, capsys.readouterr().err, notices[0]["message"].lower()):
        assert_filtered(text)


BLURT = """
import logging, os, click
from vickrey_chain.cli import main, vickrey

@vickrey.command()
def blurt():
    words = f"{os.environ['VICKREY_KEY'][:30]} {os.environ['VICKREY_RPC']} 0x{'ab12' * 16}"
    print(words)
    logging.error(words)
    raise RuntimeError(words)
main()
"""


def test_a_librarys_log_and_a_crash_are_filtered_and_a_hash_is_not(world):
    secrets = {"VICKREY_KEY": KEY, "VICKREY_RPC": f"{world.url}/?apikey={API_KEY}"}
    command = [sys.executable, "-c", BLURT, "blurt"]
    ran = subprocess.run(command, env=os.environ | secrets, capture_output=True, text=True)
    shown = ran.stdout + ran.stderr
    assert KEY[:8] not in shown and API_KEY[:8] not in shown
    assert shown.count(f"0x{'ab12' * 16}") == 3 and ran.returncode == 1


@pytest.mark.parametrize("secret", [KEY, TWENTY_FOUR, f"http://127.0.0.1/v3/{API_KEY}"])
def test_the_api_does_not_quote_a_secret_from_the_wrong_place(world, secret):
    chain = connect(world.url)
    for mistake in (
        lambda: chain.auctions(secret),
        lambda: Wallet.from_environment(secret),
        lambda: Wallet.from_keystore(f"{secret}.json", "password"),
    ):
        with pytest.raises(VickreyError) as raised:
            mistake()
        assert secret.rpartition("/")[2][:8] not in str(raised.value)
