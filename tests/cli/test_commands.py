"""What each role meets at the command line, good input and bad."""

import json
import os
import pty
import select
import subprocess
import sys
import termios

import pytest
from eth_account import Account

from tests.cli.conftest import spawn
from tests.support.clients import Crowd, wait_for
from tests.support.tally import TallyGame
from tests.support.world import ETH
from vickrey_chain import Wallet

TERMS = ("--reserve", "0.5", "--max-price", "2", "--tick", "0.1", "--closes-in", "1h")
NASTY = "<script>x</script>\x1b[2J\x1b]0;owned\x07[red]\u202e"


@pytest.fixture(autouse=True)
def _devnet_environment(_own_environment, world, relay, monkeypatch):
    monkeypatch.setenv("VICKREY_RPC", world.url)
    monkeypatch.setenv("VICKREY_CONTRACT", world.contract)
    monkeypatch.setenv("VICKREY_RELAY", relay.url)


@pytest.fixture
def me(world, monkeypatch):
    wallet = world.wallet(100 * ETH)
    monkeypatch.setenv("VICKREY_KEY", wallet.private_key.hex())
    return wallet


@pytest.fixture
def sale(world):
    return world.create(reserve="0.5", tick="0.1", bits=4)


def key_of(wallet, monkeypatch):
    monkeypatch.setenv("OTHER_KEY", "0x" + wallet.private_key.hex())
    return "--key-env", "OTHER_KEY"


@pytest.mark.parametrize(
    "amount", ["0.4", "2.1", "1.25", "lots", "-1.7", "1,7", "NaN", "1.7 BTC", "1e99999"]
)
def test_a_bad_amount_is_refused_with_the_range_before_money_moves(
    vickrey, world, sale, me, amount
):
    for arguments, stdin in (([amount], ""), ([], amount)):
        result = vickrey("bid", sale.auction.name, *arguments, "--yes", stdin=stdin, code=2)
        error = result.err.splitlines()[-1]
        assert "from 0.5 ETH to 2 ETH, in steps of 0.1 ETH" in error and amount not in error
    assert world.node.nonce(me.address, "latest") == 0


def test_a_bidder_sees_what_is_at_stake_and_nothing_is_sent_without_a_yes(vickrey, sale, me):
    shown = " ".join(vickrey("bid", sale.auction.name, "1", code=2).err.split())
    for line in ("Locked 2 ETH", "Be online from", "you lose the whole bond of 2 ETH", "add --yes"):
        assert line in shown
    assert sale.stored().seats == 0


def test_the_amount_can_be_typed_unseen_and_typed_again(sale, me):
    main, terminal = pty.openpty()
    screen = b""

    def shows(text, times):
        nonlocal screen
        if select.select([main], [], [], 0)[0]:
            screen += os.read(main, 4096)
        return screen.count(text) == times

    def answer(prompt, text, times=1, hidden=True):
        wait_for(lambda: shows(prompt, times), prompt)
        wait_for(lambda: bool(termios.tcgetattr(main)[3] & termios.ECHO) != hidden)
        os.write(main, text + b"\n")

    options = {"stdin": terminal, "stdout": terminal, "stderr": terminal, "start_new_session": True}
    client = spawn("bid", sale.auction.name, "--no-wait", **options)
    try:
        answer(b"(hidden):", b"1,7")
        answer(b"(hidden):", b"1.7", times=2)
        answer(b"Once more:", b"1.7")
        answer(b"[y/N]:", b"y", hidden=False)
        wait_for(lambda: shows(b"Next", 1))
        assert client.wait(60) == 0
    finally:
        client.kill()
        os.close(main)
        os.close(terminal)
    assert sale.stored().seats == 1 and b"1,7" not in screen
    assert screen.count(b"1.7") == 1 and b"Lock the bond and bid 1.7 ETH? [y/N]" in screen


@pytest.mark.parametrize(
    ("answers", "is_unsigned", "code", "seats"),
    [(b"n\n", False, 130, 0), (b"y\ny\n", False, 0, 1), (b"n\n", True, 130, 0)],
)
def test_an_amount_that_reads_both_ways_is_asked_about(
    world, me, answers, is_unsigned, code, seats
):
    sale, (main, terminal) = world.create(bits=15, bond="30", relay=""), pty.openpty()
    flags = ("--owner", world.wallet().address, "--unsigned") if is_unsigned else ("--no-wait",)
    os.write(main, answers)
    with spawn("bid", sale.auction.name, "25.000", *flags, stdin=terminal) as process:
        shown = process.communicate(timeout=120)[1]
    os.close(main)
    os.close(terminal)
    assert "Do you mean 25 ETH, and not 25000 ETH?" in shown
    assert (process.returncode, sale.stored().seats) == (code, seats)


def test_a_script_is_asked_nothing_and_its_log_has_no_amount(vickrey, world, me):
    sale = world.create(bits=15, tick="0.001", relay="")
    result = vickrey("bid", sale.auction.name, "25.125", "--yes", "--no-wait", "--json")
    assert "marks decimals" in result.err and sale.stored().seats == 1
    assert not any(each in result.out + result.err for each in ("25.125", "25125"))


def test_a_wallet_that_could_not_pay_for_forced_steps_is_refused(vickrey, world, sale, monkeypatch):
    key = key_of(world.wallet(2 * ETH + 10**12), monkeypatch)
    assert "besides the bond" in vickrey("bid", sale.auction.name, "1", "-y", *key, code=2).err


def test_slips_on_the_command_line_do_not_echo_the_amount(vickrey, sale, me):
    assert "1.7" not in vickrey("bid", "1.7", "--yes", code=2).err
    assert (
        "No such option: --yess" in vickrey("bid", sale.auction.name, "1.7", "--yess", code=2).err
    )
    assert "1.7" not in vickrey("bid", sale.auction.name, "1.7", "ETH", "-y", "--no-wait").err


def test_a_second_bid_is_refused_and_not_asked_for(vickrey, world, sale, me):
    vickrey("bid", sale.auction.name, "1", "--yes", "--no-wait")
    assert "already bid" in vickrey("bid", sale.auction.name, "--yes", code=2).err
    assert world.node.nonce(me.address, "latest") == 1


def test_an_auction_that_is_missing_closed_or_elsewhere_is_refused(
    vickrey, world, hardhat_world, sale, me
):
    def refusal(name, *more):
        return vickrey("bid", name, "1", "--yes", "--json", *more, code=2).json["error"]

    assert "there is no auction" in refusal(f"{world.contract}/999999")
    assert "does not name an auction" in refusal(world.contract)
    assert "has no contract at" in refusal(sale.auction.name, "--rpc", hardhat_world.url)
    assert "not on the seller's list" in refusal(
        world.create(allow=[world.anyone.address]).auction.name
    )
    assert "needs 200 ETH" in refusal(world.create(bond="200").auction.name)
    assert "name the relay" in refusal(sale.auction.name, "--relay-credentials", __file__)
    sale.close()
    assert "bidding closed at" in refusal(sale.auction.name)
    assert "has no bid" in vickrey("run", sale.auction.name, code=2).err
    assert world.node.nonce(me.address, "latest") == 0


@pytest.mark.parametrize("extra", [{}, {"address": None}], ids=["geth and Ape", "Foundry"])
@pytest.mark.parametrize("kdf", ["scrypt", "pbkdf2"])
def test_a_keystore_opens_with_its_password_alone(vickrey, sale, tmp_path, monkeypatch, kdf, extra):
    wallet, file = Wallet.random(), tmp_path / "keystore"
    fields = Account.encrypt(wallet.private_key, "pass word", kdf=kdf, iterations=1024) | extra
    file.write_text(json.dumps({name: value for name, value in fields.items() if value}))
    (tmp_path / "password").write_text("pass word\r\n")
    command = ("status", sale.auction.name, "--json", "--keystore", file)
    assert "--password-file" in vickrey(*command, code=2).err
    assert (
        vickrey(*command, "--password-file", tmp_path / "password").json["account"]["address"]
        == wallet.address
    )
    monkeypatch.setenv("VICKREY_PASSWORD", "guess")
    assert "the password is wrong" in vickrey(*command, code=2).err
    file.write_text("[]")
    assert "not a keystore" in vickrey(*command, code=2).err


def test_a_key_given_by_mistake_is_not_repeated(vickrey, monkeypatch):
    key = Wallet.random().private_key.hex()
    monkeypatch.setenv("TYPO", key[:-1])
    for name in (key, "TYPO"):
        assert key[:20] not in vickrey("deploy", "--key-env", name, code=2).err
    assert "give one key" in vickrey("deploy", code=2).err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--tick", "0"), "tick must be more than 0"),
        (("--max-price", "0.5"), "must be above the reserve"),
        (("--tick", "1 wei", "--max-price", "100"), "takes 67 bits"),
        (("--bits", "4"), "not both"),
        (("--closes-at", "2020-01-01 12:00 UTC"), "either --closes-in"),
        (("--timeout", "8d"), "timeout: it must be from 1s"),
        (("--pay-within", "1s"), "shorter than the timeout"),
        (("--title", "x" * 201), "longer than 200 bytes"),
        (("--relay", "nats://me:secret@127.0.0.1:1"), "cannot hold a login"),
        (("--relay", "", "--protocol", "ring"), "cannot run without one"),
        (("--currency", Wallet.devnet(1).address), "not an ERC-20 token"),
        (("--lot", f"{Wallet.devnet(1).address}/1"), "not an ERC-721 contract"),
        (("--lowest-wins",), "a tender takes a reserve"),
        (("--terms", "missing.toml"), "missing.toml"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_terms_are_refused_by_name(vickrey, world, me, flags, message):
    assert message in vickrey("create", *TERMS, *flags, "--yes", code=2).err
    assert world.node.nonce(me.address, "latest") == 0


def test_the_bits_follow_from_the_terms_and_flags_win_over_the_file(vickrey, me, tmp_path):
    file = tmp_path / "terms.toml"
    file.write_text(
        'reserve = 0.5\nbits = 3\ntick = "0.01 ETH"\ncloses-in = "2h"\ntitle = "Desk"\n'
    )
    created = vickrey("create", "--terms", file, "--max-price", "20 ETH", "--yes", "--json").json
    terms = created["terms"]
    assert (terms["bits"], terms["max_price"], terms["bond"]) == (11, "20.97", "20.97")
    assert (created["title"], created["warnings"]) == ("Desk", [])


def test_a_small_bond_draws_both_warnings(vickrey, me):
    warnings = vickrey("create", *TERMS, "--bond", "1 wei", "--yes", "--json").json["warnings"]
    assert "weak promise" in warnings[0] and "The bond does not cover that" in warnings[1]


def test_a_title_stays_text_in_the_terminal(vickrey, me):
    created = vickrey("create", *TERMS, "--title", NASTY, "--description", NASTY, "--yes")
    name = created.out.strip()
    shown = [created.err, vickrey("status", name).out, vickrey("list", "--open", "--limit", 1).out]
    for text in (*shown, vickrey("bid", name, "1", "--account", 5, code=2).err):
        assert "<script>x</script>" in text and not {"\x1b", "\x07", "\u202e"} & set(text)
    assert vickrey("list", "--limit", 1, "--json").json["auctions"][0]["title"] == NASTY


def test_status_gives_the_phase_the_deadline_the_next_action_and_the_sum(
    vickrey, world, monkeypatch
):
    sale = world.create(bond=f"{15 * ETH + 1} wei")
    for ticks in (9, 5, 3):
        sale.bid(ticks)

    def status(seat=1):
        return vickrey(
            "status", sale.auction.name, "--address", sale.wallets[seat].address, "--json"
        ).json

    now = status()
    assert (now["phase"], now["deadline"], now["account"]["seat"]) == (
        "bidding",
        sale.terms.closes_at,
        1,
    )
    assert "vickrey run" in now["next_action"]
    sale.close()
    game = TallyGame(sale)
    game.force()
    assert (status()["detail"], status()["deadline"]) == (
        "forced on chain: setup",
        game.view.deadline,
    )
    game.eject({2})
    game.settle()
    assert status()["account"]["withdrawable"] == "18.750000000000000001"
    assert "forfeit" in status(2)["next_action"]
    taken = vickrey(
        "withdraw", sale.auction.name, "--json", *key_of(sale.wallets[1], monkeypatch)
    ).json
    assert (taken["amount"], status()["account"]["withdrawable"]) == ("18.750000000000000001", "0")
    assert vickrey("audit", sale.auction.name, "--json", code=1).json["audit"] == "incomplete"


def test_a_seller_whose_bidders_all_vanish_gets_the_lot_back(vickrey, world, me):
    lot = world.deploy_mock("Collectible")
    world.send(lot.call("mint", me.address, 1))
    sale = world.closed([3, 4], seller=me, lot=f"{lot.address}/1")
    name = sale.auction.name
    assert "HasBids" in vickrey("cancel", name, code=2).err
    assert vickrey("advance", name, "--json").json["sent"] == []
    world.skip_to(sale.terms.closes_at + 10 * sale.terms.timeout)
    world.skip_to(vickrey("advance", name, "--json").json["deadline"])
    assert vickrey("withdraw", name).out == "Collected the lot.\n"
    assert world.node.read(lot, "ownerOf", 1) == me.address
    assert "unsold, and nobody won" in vickrey("audit", name).out


def test_an_nft_sells_for_a_six_decimal_token_with_exact_approvals(
    vickrey, world, relay, tmp_path, monkeypatch
):
    token, lot, seller = (
        world.deploy_mock("TetherLike"),
        world.deploy_mock("Collectible"),
        world.wallet(),
    )
    world.send(lot.call("mint", seller.address, 7))
    terms = {"currency": token.address, "lot": f"{lot.address}/7", "tick": "0.25", "bond": "1"}
    sale = world.create(seller, relay=relay.url, hashes_only=True, **terms)
    name = sale.auction.name
    with Crowd(sale, tmp_path) as crowd:
        for amount in ("3.25 USDT", "2.5"):
            wallet = world.wallet()
            world.send(token.call("mint", wallet.address, 10_000_000))
            world.send(token.call("approve", world.contract, 123), wallet)
            vickrey("bid", name, amount, "--yes", "--no-wait", *key_of(wallet, monkeypatch))
            crowd.seat(wallet, tmp_path / "state")
        crowd.start()
        crowd.finish()
    for wallet in (seller, *sale.wallets):
        vickrey("withdraw", name, *key_of(wallet, monkeypatch))
    holders = [wallet.address for wallet in (seller, *sale.wallets)]
    assert [world.node.read(token, "balanceOf", each) for each in holders] == [
        2_500_000,
        7_500_000,
        10_000_000,
    ]
    assert {world.node.read(token, "allowance", each, world.contract) for each in holders} == {0}
    assert world.node.read(lot, "ownerOf", 7) == holders[1]

    assert "seats 0, 1 are missing" in vickrey("audit", name, code=1).out
    vickrey("record", name, "--out", tmp_path / "record.json", "--key-env", "OTHER_KEY")
    assert (
        vickrey("audit", name, "--record", tmp_path / "record.json", "--json").json["price"]
        == "2.5"
    )


def test_a_token_that_takes_a_fee_is_refused_and_keeps_no_approval(vickrey, world, me):
    token = world.deploy_mock("FeeToken")
    world.send(token.call("mint", me.address, 100 * ETH))
    name = world.create(currency=token.address).auction.name
    assert "take a fee on transfer" in vickrey("bid", name, "3", "--yes", code=2).err
    assert world.node.read(token, "balanceOf", me.address) == 100 * ETH
    assert world.node.read(token, "allowance", me.address, world.contract) == 0
    assert "has no bid" in vickrey("run", name, code=2).err


def test_a_lone_bidder_wins_at_the_reserve_and_a_watcher_sees_it(vickrey, sale, me):
    vickrey("bid", sale.auction.name, "2", "--yes", "--no-wait")
    with spawn("status", sale.auction.name, "--watch", "--json") as watcher:
        wait_for(lambda: "bidding" in watcher.stderr.readline())
        sale.close()
        assert vickrey("run", sale.auction.name, "--json").json["price"] == "0.5"
        assert json.loads(watcher.communicate(timeout=60)[0])["winner"] == me.address


def test_help_imports_nothing_slow():
    probe = "import sys, vickrey_chain.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", probe], capture_output=True, text=True, check=True
    )
    assert not {"web3", "eth_account", "rich", "nats", "coincurve"} & set(loaded.stdout.split())
