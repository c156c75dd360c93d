"""A page calls a thing done only if the chain says so, and says when nobody can tell."""

import pytest

from tests.agent.safe import Safe
from tests.support.world import ETH
from tests.web.sites import eventually, personal_web
from tests.web.visitor import BrowserWallet
from vickrey_chain import Wallet
from vickrey_chain.chain.abi import ZERO_ADDRESS

INNER_FAILURE = "the call inside its transaction did not take effect"
_ENOUGH_GAS = 3_000_000


class SafeWallet(BrowserWallet):
    """Given a `safeTxGas`, a Safe's transaction succeeds though the call inside it fails."""

    def __init__(self, world):
        self._safe = Safe(world, 1000 * ETH)
        super().__init__(world, self._safe.address)
        self.gas, self.wrap = hex(2 * _ENOUGH_GAS), self._execution
        self.fails = lambda transaction: False

    def _execution(self, asked):
        signer, safe = self._safe._signer.address, self._safe._safe
        data = bytes.fromhex(asked["data"][2:])
        if self.fails(asked):
            data = data[:4]  # which reverts, for want of its arguments
        signature = int(signer, 16).to_bytes(32) + bytes(32) + b"\x01"
        inner = asked["to"], int(asked["value"], 16), data, 0, _ENOUGH_GAS
        call = safe.call("execTransaction", *inner, 0, 0, ZERO_ADDRESS, ZERO_ADDRESS, signature)
        return {"from": signer, "to": safe.address, "data": "0x" + call.data.hex()}


@pytest.fixture
def holder(visit, site, world):
    return visit(site, SafeWallet(world)).go().connect()


def fails_and_then_works(holder, button, not_done, done):
    holder.wallet.fails = lambda transaction: True
    holder.click(button)
    holder.sees(INNER_FAILURE, "#activity")
    holder.sees(not_done, "#activity")
    holder.wallet.fails = lambda transaction: False
    holder.click(button)
    holder.sees(done)


def above_the_bond(world, site):
    """Its one bidder wins at 5, with a bond of 2."""
    sale = world.create(reserve="5", bond="2", title="A clock")
    site.shows(f"auctions/{sale.escrowed.number}", "A clock")
    return sale, sale.escrowed.number


def test_a_safe_whose_call_reverts_has_not_bid(holder, world, site):
    sale = world.create(title="A clock")
    site.shows(f"auctions/{sale.escrowed.number}", "A clock")
    holder.review(sale.escrowed.number, "6")
    fails_and_then_works(holder, "Seal the bid", "This bid is not placed", "Your bid is sealed")
    assert sale.auction.status().bidders == [holder.wallet.address]


def test_a_safe_whose_call_reverts_has_not_paid(holder, world, site):
    sale, number = above_the_bond(world, site)
    holder.bid(number, "6")
    sale.close()
    holder.wallet.fails = lambda transaction: True
    holder.click("Pay 3 ETH")
    holder.page.locator("#activity.good, #activity.bad").wait_for()
    assert "The price is not paid" in holder.page.locator("#activity").inner_text()
    holder.look("inner-call-failed")
    assert sale.auction.status().phase == "awaiting payment"

    holder.wallet.fails = lambda transaction: False
    fork = world.node.request("evm_snapshot", [])
    holder.click("Pay 3 ETH")
    holder.sees("The price is paid.", "#activity")
    world.node.request("evm_revert", [fork])
    holder.sees("undid your last transaction. The price is not paid", "#activity")
    holder.click("Pay 3 ETH")
    holder.sees("The price is paid.", "#activity")


def test_a_safe_whose_call_reverts_has_not_approved_opened_cancelled_or_withdrawn(holder, world):
    art, wallet = world.deploy_mock("Collectible"), holder.wallet
    world.send(art.call("mint", wallet.address, 1))
    holder.go("sell").fill(lot=f"{art.address}/1", max_price="3")
    for step, contract in enumerate([art.address, world.contract], 1):
        wallet.sent.clear()
        wallet.fails = lambda transaction, to=contract: transaction["to"] == to
        holder.click("Open the auction")
        holder.sees("No auction was opened", "#activity")
        assert len(wallet.sent) == step
    wallet.fails = lambda transaction: False
    holder.click("Open the auction")
    holder.sees("You are the seller")

    wallet.fails = lambda transaction: True
    holder.click("Cancel the auction")
    holder.sees("The auction is not cancelled", "#activity")
    wallet.sent.clear()
    wallet.fails = lambda transaction: bool(wallet.sent)
    holder.click("Cancel the auction")
    holder.sees("is cancelled, but the lot is still in the escrow", "#activity")
    fails_and_then_works(holder, "Withdraw", "What is due to you is still", "The lot has been sent")
    assert world.node.read(art, "ownerOf", 1) == wallet.address


def test_a_safe_whose_call_reverts_has_not_ended_an_auction(holder, world, site):
    path = f"auctions/{world.closed([]).escrowed.number}"
    site.shows(path, "End the auction")
    holder.go(path)
    fails_and_then_works(
        holder, "End the auction", "did not move", "Done. Nobody bid, so nobody won"
    )


def test_a_bid_that_was_mined_under_another_hash_is_placed(someone, world, site):
    bidder, number = someone(), world.create(title="A clock").escrowed.number
    site.shows(f"auctions/{number}", "A clock")
    send = bidder.wallet._send
    bidder.wallet._send = lambda transaction: send(transaction) | {"result": "0x" + "ab" * 32}
    bidder.review(number, "6")
    bidder.click("Seal the bid")
    bidder.sees("Your bid is sealed")
    assert len(bidder.wallet.sent) == 1


def test_every_page_tells_a_winner_with_no_wallet_that_it_must_pay(visit, world, site):
    (ours, number), (theirs, other) = above_the_bond(world, site), above_the_bond(world, site)
    ours.bid(1, agent=Wallet.devnet(9), payout=True)
    theirs.bid(1)
    guest, winner = visit(site).go(f"auctions/{other}"), ours.wallets[0]
    theirs.close()
    theirs.auction.advance(world.anyone)
    eventually(lambda: ours.auction.status().phase == "awaiting payment")
    site.shows(f"mine?account={winner.address}", "The rest of the price is due")
    due = f"Your bid won auction #{number}, and must pay 3 ETH more"
    for path in ("", "sell", "mine", f"auctions/{number}", f"auctions/{other}/bid", "nowhere"):
        page = site.get(path).text
        assert (due in page, f"won auction #{other}," in page) == (True, False), path
    guest.sees(f"{due}. Pay from {winner.address} by")
    guest.sees("or it loses its bond of 2 ETH")
    guest.look("must-pay")
    guest.page.locator(f"#unpaid-{number}").get_by_role("link").click()
    guest.sees("Connect that account's wallet to pay here")

    ours.auction.pay(winner)
    guest.page.locator(f"#unpaid-{number}").wait_for(state="detached")


def test_a_site_that_stops_while_the_wallet_is_open_says_what_is_at_stake(someone, world, tmp_path):
    sale = world.create()
    with personal_web(world, tmp_path, account=7) as own:
        bidder = someone(own)
        bidder.review(sale.escrowed.number, "3")
        bidder.wallet.before_sending = own.stop
        bidder.click("Seal the bid")
        bidder.sees("This page has lost its agent")
    eventually(lambda: bidder.page.wait_for_timeout(1) or bidder.wallet.sent)
    assert sale.auction.status().bidders == [bidder.wallet.address]
    bidder.sees("it stands with no agent and can be ejected", "#activity")
    bidder.look("stopped-with-the-wallet-open")
    told = own.log.read_text()
    assert f"after sealing bids for auctions {sale.escrowed.number}." in told
    assert "that bid stands with no agent" in told
