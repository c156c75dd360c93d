"""Offering several units and their lots from the command line, with a key or without one."""

import pytest

from tests.agent.safe import Safe
from tests.hazards.support import squeezed
from tests.support.world import DEFAULT_TERMS, ETH, World
from vickrey_chain import BadInput, Offer, Wallet

pytestmark = pytest.mark.usefixtures("devnet_environment")
TERMS = ("--tick", "1", "--bits", "4", "--closes-in", "1h", "--timeout", "1h")
SELLER = Wallet.devnet(0)


@pytest.fixture(scope="module")
def tokens(world):
    """The seller has three of ERC-1155 token 7, ERC-721 token 7, and 300 USDT."""
    mocks = {name: world.deploy_mock(name) for name in ("Editions", "Collectible", "TetherLike")}
    amounts = {"Editions": (7, 3), "Collectible": (7,), "TetherLike": (300 * 10**6,)}
    for name, mock in mocks.items():
        world.send(mock.call("mint", SELLER.address, *amounts[name]))
    return {name: mock.address for name, mock in mocks.items()}


def test_editions_from_a_terms_file_go_to_an_agents_owner_and_back_to_the_seller(
    world, vickrey, agents, tmp_path
):
    lot, file = world.deploy_mock("Editions"), tmp_path / "terms.toml"
    world.send(lot.call("mint", SELLER.address, 7, 3))
    file.write_text(f'units = 3\nlot = "{lot.address}/7"\nreserve = 5\n')
    created = vickrey("create", *TERMS, "--terms", file, "--account", 0, "--yes", "--json")
    name, terms, summary = created.json["auction"], created.json["terms"], squeezed(created.err)
    assert [terms[key] for key in ("units", "lot_kind", "lot_amount")] == [3, "ERC-1155", None]
    assert "the 3 highest bids win" in summary and '--penalty "12 ETH"' in summary

    agent, owner, auction = agents().start(), world.wallet(), world.chain.auction(name)
    world.send_batch(auction.bid_unsigned(agent.wallet, owner.address, "9"), owner)
    world.skip_to(terms["closes_at"])
    agent.says("won, at a price of 5 ETH. Paid out: 15 ETH and 1 unit of the lot")

    status = vickrey("status", name, "--address", owner.address)
    assert f"Winner {owner.address} (this account)" in squeezed(status.out)
    assert auction.status(SELLER.address).account.units_due == 2
    assert "5 ETH and 2 units of the lot" in vickrey("withdraw", name, "--account", 0).out
    held = [world.node.read(lot, "balanceOf", each.address, 7) for each in (owner, SELLER)]
    assert held == [1, 2]
    assert f"{owner.address} won, at a price of 5 ETH." in vickrey("audit", name).out


@pytest.mark.parametrize("kind", ["ERC-20", "ERC-1155"])
def test_a_safe_offers_either_kind_of_lot_and_takes_it_back(world, vickrey, kind):
    seller = Safe(world, ETH)
    if kind == "ERC-20":
        token, held = world.deploy_mock("TetherLike"), (seller.address,)
        lot, stock, name = ("--lot-amount", "100.5"), 201 * 10**6, token.address
    else:
        token, held = world.deploy_mock("Editions"), (seller.address, 7)
        lot, stock, name = (), 2, f"{token.address}/7"
    world.send(token.call("mint", *held, stock))
    unsigned = "--owner", seller.address, "--unsigned", "--json"

    batch = vickrey("create", *TERMS, "--units", 2, "--lot", name, *lot, *unsigned)
    assert f"Let the escrow take {'201 USDT' if lot else '2 of ERC-1155 token 7'}" in batch.err
    seller.execute(batch.json)
    assert world.node.read(token, "balanceOf", *held) == 0
    (listed,) = vickrey("list", "--limit", 1, "--json").json["auctions"]
    described = [listed["terms"][key] for key in ("lot", "lot_kind", "lot_amount")]
    assert described == [name, kind, "100.5" if lot else None]

    seller.execute(vickrey("cancel", listed["auction"], *unsigned).json)
    assert world.node.read(token, "balanceOf", *held) == stock


def test_an_earlier_approval_of_the_lot_is_cleared_if_the_token_demands_it(world):
    seller, token = world.wallet(), world.deploy_mock("TetherLike")
    world.send(token.call("mint", seller.address, 10**6))
    world.send(token.call("approve", world.contract, 1), seller)
    world.create(seller, lot=token.address, lot_amount="1")
    assert world.node.read(token, "balanceOf", world.contract) == 10**6


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--units 0", "from 1 to 16"),
        ("--units 17", "from 1 to 16"),
        ("--units two", "from 1 to 16"),
        ("--units 2 --protocol ring", "the ring protocol sells one unit"),
        ("--units 2 --bond 14", "must cover the highest possible price, 15 ETH"),
        ("--units 2 --lot {Collectible}/7", "one of a kind"),
        ("--units 4 --lot {Editions}/7", "has 3, and needs 4 of ERC-1155 token 7"),
        ("--units 4 --lot {TetherLike} --lot-amount 100", "has 300 USDT, and needs 400 USDT"),
        ("--lot {TetherLike}", "give its address and a lot-amount"),
        ("--lot {TetherLike}/1", "nor an ERC-1155 contract"),
        ("--lot {TetherLike} --lot-amount 0", "more than 0"),
        ("--lot {TetherLike} --lot-amount 1e40", "at most"),
        ("--lot {TetherLike} --lot-amount 0.0000001", "never rounded"),
        ("--lot {Editions}/7 --lot-amount 2", "give units"),
        ("--lot {Editions} --lot-amount 2", "not an ERC-20 token"),
        (f"--lot 0x{'0' * 40} --lot-amount 2", "zero address"),
        ("--lot-amount 2", "Name that as the lot"),
    ],
)
def test_bad_units_and_lots_are_refused(vickrey, tokens, flags, message):
    given = flags.format(**tokens).split()
    refused = vickrey("create", *TERMS, *given, "--account", 0, "--yes", "--json", code=2)
    assert message in refused.json["error"]


def test_version_1_refuses_units_and_the_new_lots_by_name(world, tokens):
    old = World(world.url, version=1)
    for what, terms in [
        ("the term `units`", {"units": 2}),
        ("an ERC-1155 lot", {"lot": f"{tokens['Editions']}/7"}),
        ("an ERC-20 lot", {"lot": tokens["TetherLike"], "lot_amount": "1"}),
    ]:
        with pytest.raises(BadInput, match=f"version 1.*{what}.*vickrey deploy"):
            old.create(SELLER, **terms)
    assert old.create(units=1).auction.status().terms["units"] == 1


def test_a_bidder_is_told_of_the_longer_play_and_of_a_lot_that_it_cannot_take(world, tokens):
    one, three = world.create(), world.create(SELLER, units=3, lot=f"{tokens['Editions']}/7")
    wallet, owner = world.wallet(), world.deploy_mock("PlainToken").address
    world.node.request("hardhat_setBalance", [owner, hex(100 * ETH)])
    single = one.auction.preview_bid(wallet)
    several = three.auction.preview_bid(wallet, owner=owner)
    assert [each.facts["Longest"].split(" for")[0] for each in (single, several)] == [
        "1d 4h 30m",
        "1d 12h 30m",
    ]
    assert any("does not accept the lot" in warning for warning in several.warnings)
    three.auction.cancel(SELLER)
    three.auction.withdraw(SELLER)


def test_a_seller_that_lists_no_more_bidders_than_units_is_warned(world):
    offer = Offer(**DEFAULT_TERMS, units=2, allow=[world.anyone.address])
    warnings = world.chain.preview(SELLER, world.contract, offer).warnings
    assert any("each will win at the reserve" in warning for warning in warnings)
