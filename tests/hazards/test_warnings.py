"""Danger is named before money moves."""

import pytest

from tests.hazards.support import squeezed
from tests.support.world import ETH
from vickrey_chain import Offer, Wallet, connect
from vickrey_chain.processes import free_port

TERMS = ("--tick", "1", "--bits", "4", "--closes-in", "1d")
SEPOLIA = 11155111


@pytest.fixture
def shown(vickrey):
    """What a command prints before it asks. With no --yes and no terminal, nothing is sent."""

    def shown(*arguments, stdin=""):
        result = vickrey(*arguments, stdin=stdin, code=2)
        assert "add --yes" in result.err
        return squeezed(result.err)

    return shown


def test_a_key_that_everyone_knows_on_a_public_chain(behind, shown, vickrey, use_key):
    world = behind("geth", chain_id=SEPOLIA).world
    name, warning = world.create().auction.name, "Everyone knows the key"
    assert warning in shown("create", *TERMS, "--account", 1)
    assert warning in shown("bid", name, "3", "--account", 1)
    assert warning in vickrey("deploy", "--account", 1).err
    use_key(Wallet.devnet(2))
    assert warning in shown("bid", name, "3")
    use_key(world.wallet())
    assert warning not in shown("bid", name, "3")


def test_a_bid_that_the_wallet_could_not_pay_for(behind, shown, use_key):
    world = behind("geth").world
    name, warning = world.create(bond="2").auction.name, "could not pay for this bid: it has 8 ETH"
    use_key(world.wallet(8 * ETH))
    for text in (shown("bid", name, "13"), shown("bid", name, stdin="13")):
        assert warning in text and "13 ETH" not in text
    assert warning not in shown("bid", name, "7")


def test_a_relay_that_does_not_answer(behind, shown, use_key, relay):
    world, dead = behind("geth").world, f"nats://127.0.0.1:{free_port()}"
    use_key(world.wallet())
    name, warning = world.create(relay=dead).auction.name, f"Cannot reach the relay at {dead}"
    assert warning in shown("create", *TERMS, "--relay", dead)
    assert warning in shown("bid", name, "3")
    assert "Warning" not in shown("bid", name, "3", "--relay", relay.url)


def test_a_relay_on_loopback_on_a_public_chain(behind, shown, use_key, relay):
    world = behind("geth", chain_id=SEPOLIA).world
    use_key(world.wallet())
    assert "loopback" in shown("create", *TERMS, "--relay", relay.url)
    assert "loopback" in shown("bid", world.create(relay=relay.url).auction.name, "3")


def test_an_open_tender(behind, shown, use_key):
    world, warning = behind("geth").world, "with --allow"
    wallet, tender = use_key(world.wallet()), {"lowest_wins": True, "reserve": "15"}
    assert warning in shown("create", *TERMS, "--lowest-wins", "--reserve", "15")
    assert warning in shown("bid", world.create(**tender).auction.name, "3")
    listed = world.create(allow=[wallet.address], **tender)
    assert warning not in shown("bid", listed.auction.name, "3")


@pytest.mark.parametrize(
    ("profile", "chain_id", "words", "hours"),
    [
        ("geth", SEPOLIA, "on Sepolia a block can take 19m 12s", 1),
        ("op-stack", 8453, "on Base a block can take 30m", 2),
        ("op-stack", 5555, "on an OP-stack chain a block can take 5h 19m", 11),
    ],
)
def test_the_usual_worst_lag_is_known_though_finality_is_quick_now(
    behind, shown, use_key, profile, chain_id, words, hours
):
    world = behind(profile, chain_id=chain_id, finality_lag=0).world
    wallet = use_key(world.wallet())
    assert words in shown("create", *TERMS, "--timeout", "35m")
    assert words in shown("bid", world.create(timeout="35m").auction.name, "3")
    by_default = connect().preview(wallet, world.contract, Offer(tick="1", bits=4, closes_in="1d"))
    assert by_default.facts["Timeout"] == f"{hours}h for each round"
    assert not any("timeout" in each for each in by_default.warnings)


@pytest.fixture
def seller(world):
    return world.wallet()


@pytest.fixture
def preview(world, seller):
    def preview(**terms):
        return connect(world.url).preview(seller, world.contract, Offer(closes_in="1d", **terms))

    return preview


@pytest.fixture
def warnings(preview):
    return lambda **terms: " ".join(preview(**terms).warnings)


def others(count):
    return [f"0x{number + 1:040d}" for number in range(count)]


def test_a_tick_that_is_wider_than_the_range(warnings):
    assert "tick of 10 ETH is wider" in warnings(tick="10", max_price="5")
    assert "tick of 10 ETH is wider" in warnings(tick="10", reserve="5", lowest_wins=True)
    assert "is wider" not in warnings(tick="5", max_price="5")


def test_more_listed_bidders_than_seats(warnings, seller):
    assert "200 bidders are listed, and only the first 128" in warnings(
        tick="1", bits=4, allow=others(200)
    )
    assert "are listed" not in warnings(tick="1", bits=4, allow=[seller.address, *others(128)])


def test_a_list_with_too_few_besides_the_seller(warnings, seller):
    def of(count, **terms):
        return warnings(tick="1", bits=4, allow=[seller.address, *others(count)], **terms)

    assert "So nobody can" in of(0)
    assert "Only 1 other account can bid" in of(1)
    assert "Only 2 other accounts can bid" in of(2, units=2)
    assert "No more bidders are listed" in of(1, units=2)
    assert "Only" not in of(2)


def test_a_tender_gets_no_warning_of_a_sale(warnings):
    terms = {"tick": "1", "bits": 4, "reserve": "15", "bond": "2", "penalty": "0.1"}
    sale, tender = warnings(**terms), warnings(lowest_wins=True, **terms)
    for words in ("win and not pay", "top bid", "the winner pays less"):
        assert words in sale and words not in tender
    assert "weak promise" in tender and "the buyer pays more" in tender


def test_one_bit_is_counted_as_one(preview):
    assert preview(tick="1", bits=1).facts["Protocol"] == "tally, with 1 bit"
