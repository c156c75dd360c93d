"""Selling and bidding from wallets whose keys this package never sees."""

import re
import stat

import pytest

from tests.agent.safe import Safe
from tests.hazards.support import squeezed
from tests.support.clients import wait_for
from tests.support.tally import TallyGame
from tests.support.world import ETH, World
from vickrey_chain import Wallet
from vickrey_chain.core import batch
from vickrey_chain.crypto.hashing import keccak256
from vickrey_chain.devnet.nodes import LocalNode

pytestmark = pytest.mark.usefixtures("devnet_environment")
TERMS = ("--reserve", "0", "--tick", "1", "--bits", "4", "--closes-in", "1h", "--timeout", "1h")


@pytest.fixture
def unsigned(vickrey, monkeypatch):
    def unsigned(owner, *arguments, agent=None, code=0):
        with monkeypatch.context() as patch:
            if agent:
                patch.setenv("VICKREY_KEY", agent.private_key.hex())
            return vickrey(*arguments, "--owner", owner.address, "--unsigned", "--json", code=code)

    return unsigned


@pytest.mark.parametrize("in_token", [False, True], ids=["for ether", "for a token"])
def test_a_safe_sells_an_nft_and_another_wins_it(world, agents, unsigned, vickrey, in_token):
    lot, token = world.deploy_mock("Collectible"), world.deploy_mock("TetherLike")
    seller, *bidders = safes = [Safe(world, 100 * ETH + 1) for _ in range(3)]
    world.send(lot.call("mint", seller.address, 7))
    for safe in safes:
        world.send(token.call("mint", safe.address, 100 * 10**6))
    currency, unit = (("--currency", token.address), 10**6) if in_token else ((), ETH)

    def balances():
        read = (
            (lambda a: world.node.read(token, "balanceOf", a)) if in_token else world.node.balance
        )
        return [read(safe.address) for safe in safes]

    before, offer = balances(), (*TERMS, *currency, "--lot", f"{lot.address}/7", "--penalty", "3")
    seller.execute(unsigned(seller, "create", *offer).json)
    name = vickrey("list", "--limit", 1, "--json").json["auctions"][0]["auction"]
    running = [agents().start() for _ in bidders]
    for safe, agent, amount in zip(bidders, running, ("11", "6"), strict=True):
        safe.execute(unsigned(safe, "bid", name, amount, agent=agent.wallet).json)
    world.skip_to(world.chain.auction(name).status().deadline)
    running[0].says(f"won, at a price of 6 {'USDT' if in_token else 'ETH'}. Paid out: 9")
    running[1].says("did not win. Paid out: 15")
    seller.execute(unsigned(seller, "withdraw", name).json)

    assert [now - was for now, was in zip(balances(), before, strict=True)] == [
        6 * unit,
        -6 * unit,
        0,
    ]
    assert world.node.read(lot, "ownerOf", 7) == bidders[0].address
    assert [safe.executions for safe in bidders] == [1, 1]
    report = vickrey("audit", name, "--json").json
    assert report["audit"] == "passed" and not any(each["on_chain"] for each in report["digits"])


def test_an_owner_pays_a_price_above_its_bond_when_the_agent_says_so(world, agents, unsigned):
    lot, seller, agent = world.deploy_mock("Collectible"), world.wallet(), agents().start()
    token, winner = world.deploy_mock("TetherLike"), Safe(world, 0)
    world.send(lot.call("mint", seller.address, 7))
    world.send(token.call("mint", winner.address, 9 * 10**6))
    sale = world.create(
        seller, lot=f"{lot.address}/7", currency=token.address, bond="2", reserve="9"
    )
    name = sale.auction.name
    winner.execute(unsigned(winner, "bid", name, "9", agent=agent.wallet).json)
    assert "no payment is due" in unsigned(winner, "pay", name, code=2).err
    sale.close()
    agent.says(f"Warning: {winner.address} won, and must pay 7 USDT by")
    assert "only the winner" in unsigned(seller, "pay", name, code=2).err
    winner.execute(unsigned(winner, "pay", name).json)
    agent.says("Paid out: the lot")
    assert world.node.read(lot, "ownerOf", 7) == winner.address


def test_a_wallet_with_its_own_key_pays_too(world, vickrey, monkeypatch):
    sale = world.closed([9, 5], bond="2")
    TallyGame(sale).settle()
    monkeypatch.setenv("VICKREY_KEY", sale.wallets[0].private_key.hex())
    assert "Pay 3 ETH" in vickrey("pay", sale.auction.name, code=2).err
    paid = vickrey("pay", sale.auction.name, "--yes", "--json").json
    assert (paid["paid"], paid["phase"]) == ("3", "settled")


def test_a_lot_that_the_owner_refuses_is_left_for_it_to_send_elsewhere(world, agents, unsigned):
    lot, seller, agent = world.deploy_mock("Collectible"), world.wallet(), agents().start()
    winner = Safe(world, 20 * ETH, accepts_tokens=False)
    world.send(lot.call("mint", seller.address, 7))
    sale = world.create(seller, lot=f"{lot.address}/7")
    sealed = unsigned(winner, "bid", sale.auction.name, "9", agent=agent.wallet)
    assert "does not accept the lot" in squeezed(sealed.err)
    assert "This auction has no penalty" in squeezed(sealed.err)
    winner.execute(sealed.json)
    sale.close()
    agent.says("Paid out: 15 ETH")
    assert "the owner can collect it" in agent.log
    winner.execute(unsigned(winner, "withdraw", sale.auction.name, "--to", seller.address).json)
    assert world.node.read(lot, "ownerOf", 7) == seller.address


def test_a_safe_cancels_and_gets_its_lot_back_in_one_batch(world, unsigned):
    lot, seller = world.deploy_mock("Collectible"), Safe(world, 0)
    world.send(lot.call("mint", seller.address, 7))
    seller.execute(unsigned(seller, "create", *TERMS, "--lot", f"{lot.address}/7").json)
    name = world.chain.auctions(world.contract, limit=1)[0].name
    assert "only the seller" in unsigned(world.anyone, "cancel", name, code=2).err
    seller.execute(unsigned(seller, "cancel", name).json)
    assert world.node.read(lot, "ownerOf", 7) == seller.address
    assert unsigned(seller, "withdraw", name).json["transactions"] == []


def test_withdrawing_from_an_overdue_auction_first_ends_it(world, unsigned):
    seller = Safe(world, 0)
    seller.execute(unsigned(seller, "create", *TERMS, "--reserve", "2").json)
    auction = world.chain.auctions(world.contract, limit=1)[0]
    auction.bid(world.wallet(), "3")
    world.skip_to(auction.status().deadline)
    for _ in range(2):
        seller.execute(unsigned(seller, "withdraw", auction.name).json)
    assert world.node.balance(seller.address) == 2 * ETH


def test_sealing_sends_nothing_shows_the_trust_and_keeps_the_amount_out(
    world, vickrey, monkeypatch
):
    token, owner, agent = world.deploy_mock("TetherLike"), world.wallet(), world.wallet()
    world.send(token.call("mint", owner.address, 10**12))
    world.send(token.call("approve", world.contract, 5), owner)
    sale = world.create(currency=token.address, bits=16, penalty="14000")
    monkeypatch.setenv("VICKREY_KEY", agent.private_key.hex())
    head = world.node.block()
    shown = vickrey("bid", sale.auction.name, "54321", "--owner", owner.address, "--unsigned")
    assert world.node.block() == head and "54321" not in shown.out + shown.err
    steps = re.findall(r"^\d\. (\w+)", shown.out, re.MULTILINE)
    assert steps == ["Clear", "Let", "Place"] and shown.out.count("   data   0x") == 3
    for words in ("cannot see the amount", "the penalty of 14000 USDT", "Longest"):
        assert words in squeezed(shown.err)


def test_what_an_agent_cannot_do_is_refused_by_name(world, unsigned, vickrey):
    owner, agent, name = world.wallet(), world.wallet(), world.create().auction.name
    ring = world.create(protocol="ring").auction.name
    assert "takes no agents" in unsigned(owner, "bid", ring, "3", agent=agent, code=2).err
    assert (
        "for gas, as the agent"
        in unsigned(owner, "bid", name, "3", agent=Wallet.random(), code=2).err
    )
    assert "needs 15 ETH" in unsigned(Wallet.random(), "bid", name, "3", agent=agent, code=2).err
    for flags in (["--unsigned"], ["--owner", owner.address]):
        assert "together" in vickrey("bid", name, "3", "--account", 1, "-y", *flags, code=2).err


def test_the_penalty_is_suggested_bounded_and_warned_of(vickrey):
    def create(*flags, code=0):
        return vickrey("create", *TERMS, "--account", 0, "--yes", "--json", *flags, code=code)

    assert 'We suggest --penalty "3 ETH"' in squeezed(create().err)
    enough = create("--penalty", "0.75").json
    assert (enough["terms"]["penalty"], enough["warnings"]) == ("0.75", [])
    assert "The penalty is small" in create("--penalty", "0.74").json["warnings"][0]
    assert "above 0" in create("--penalty", "0", code=2).err
    assert "exceed the bond" in create("--penalty", "16", code=2).err
    assert "takes no penalty" in create("--penalty", "1", "--protocol", "ring", code=2).err


def test_version_1_names_its_flaws_and_refuses_what_is_new(vickrey, unsigned, monkeypatch):
    with LocalNode() as node:
        old = World(node.url, version=1)
        monkeypatch.setenv("VICKREY_RPC", node.url)
        monkeypatch.setenv("VICKREY_CONTRACT", old.contract)
        created = vickrey("create", *TERMS, "--account", 0, "--yes", "--json").json
        (flaws,) = created["warnings"]
        assert flaws in squeezed(
            vickrey("bid", created["auction"], "3", "--account", 1, code=2).err
        )
        refusals = [
            vickrey("create", *TERMS, "--penalty", "1", "--account", 0, "--yes", code=2).err,
            unsigned(old.wallet(), "bid", created["auction"], "3", agent=old.wallet(), code=2).err,
        ]
        assert "the term `penalty`" in refusals[0] and "support agents" in refusals[1]
        assert all("`vickrey deploy` makes one" in each for each in refusals)
        seller = Safe(old, 0)
        seller.execute(unsigned(seller, "create", *TERMS).json)
        wait_for(lambda: len(old.chain.auctions(old.contract)) == 2)


def test_the_checksum_is_the_transaction_builders():
    """Its own test vector, from safe-global/safe-react-apps, apps/tx-builder/src/lib."""
    owner = "0x49d4450977E2c95362C13D3a31a09311E0Ea26A6"

    def method(name, kind, parameter):
        inputs = [{"internalType": kind, "name": parameter, "type": kind}]
        return {
            "to": owner,
            "value": "0",
            "contractMethod": {"inputs": inputs, "name": name, "payable": False},
        }

    meta = {"name": "test batch file", "txBuilderVersion": "1.4.0", "checksum": ""}
    meta["createdFromSafeAddress"] = "0xDF8a1Ce35c9a6ACE153B4e0767942f1E2291a1Aa"
    meta["createdFromOwnerAddress"] = owner
    transactions = [
        method("testAddress", "address", "paramAddress")
        | {"contractInputsValues": {"paramAddress": owner}},
        method("testBool", "bool", "paramBool")
        | {"contractInputsValues": {"paramAddress": "", "paramBool": "false"}},
        {
            "to": owner,
            "value": "2000000000000000000",
            "data": "0x42f45790" + owner[2:].lower().zfill(64),
        },
    ]
    file = {"version": "1.0", "chainId": "4", "createdAt": 1646321521061}
    serialised = batch._canonical(file | {"meta": meta, "transactions": transactions})
    expected = "832ecdb6653751ed00b79dede73864163e46e71815b72e11e506d6399bedffc9"
    assert keccak256(serialised.encode()).hex() == expected


def test_a_new_key_is_private_and_never_overwrites_one(vickrey, tmp_path, monkeypatch):
    file = tmp_path / "agent.json"
    assert "--password-file" in vickrey("key", "new", file, code=2).err
    monkeypatch.setenv("VICKREY_PASSWORD", "")
    assert "password is empty" in vickrey("key", "new", file, code=2).err
    monkeypatch.setenv("VICKREY_PASSWORD", "pass word")
    assert "cannot write" in vickrey("key", "new", tmp_path / "no" / "folder", code=2).err
    made = vickrey("key", "new", file)
    wallet = Wallet.from_keystore(file, "pass word")
    assert made.out == f"{wallet.address}\n" and wallet.private_key.hex() not in made.err
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert "never overwritten" in vickrey("key", "new", file, code=2).err
