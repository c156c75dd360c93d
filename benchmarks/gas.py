"""Gas for the commit-reveal baseline, and for steps that are forced."""

import secrets
from dataclasses import dataclass

from eth_abi.abi import encode

from benchmarks.common import BITS, bids_of, escrowed_of, require_right, stage
from tools.compile import compile_sources, sources_in
from vickrey_chain.chain.abi import Contract, Interface
from vickrey_chain.chain.sender import Sender
from vickrey_chain.crypto.hashing import keccak256
from vickrey_chain.devnet import clock
from vickrey_chain.escrow.ledger.follower import Follower
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.tally.board import TallyView
from vickrey_chain.escrow.tally.protocol.prover import Prover
from vickrey_chain.escrow.tally.protocol.state import Certificate
from vickrey_chain.inputs.addresses import parse_address


@dataclass(frozen=True)
class ForcedStep:
    force: int
    posts: list[int]


def commit_reveal(bidders: int) -> int:
    """The whole auction, from `create` to the last withdrawal."""
    interface = Interface(**compile_sources(sources_in("benchmarks"))["CommitReveal"])
    bids, bond = [bid * 10**9 for bid in bids_of(bidders)], 2**BITS * 10**9
    with stage() as place:
        seller, *senders = (Sender(place.node, place.wallet()) for _ in range(bidders + 1))
        deployed = seller.send(interface.deployment(purpose="deploy")).transaction
        address = place.node.request("eth_getTransactionReceipt", [deployed])["contractAddress"]
        contract = Contract(interface, parse_address(address))
        first_block, closes = place.node.block().number, place.node.now() + 3600
        seller.send(contract.call("create", "A walnut desk", 0, bond, closes, closes + 3600))
        salt = secrets.token_bytes(32)
        for sender, bid in zip(senders, bids, strict=True):
            sealed = encode(["address", "uint96", "bytes32"], [sender.wallet.address, bid, salt])
            sender.send(contract.call("commit", 1, keccak256(sealed), value=bond))
        clock.skip_to(place.node, closes)
        for sender, bid in zip(senders, bids, strict=True):
            sender.send(contract.call("reveal", 1, bid, salt))
        clock.skip_to(place.node, closes + 3600)
        for sender in (seller, *senders):
            sender.send(contract.call("withdraw", 1))
        result, addresses = (
            place.node.read(contract, "auctions", 1),
            [s.wallet.address for s in senders],
        )
        require_right(bids, addresses.index(result["winner"]), result["price"])
        return place.gas_since(first_block)


def forced(bidders: int, bits: int, steps: int) -> list[ForcedStep]:
    """The setup and the digits after it, each forced."""
    with stage() as place:
        auction = escrowed_of(place.open(place.wallet(), "", bits=bits))
        senders, provers = [Sender(place.node, place.wallet()) for _ in range(bidders)], []
        for seat, (sender, ticks) in enumerate(zip(senders, bids_of(bidders, bits), strict=True)):
            bid = SecretBid.new(sender.wallet.private_key, auction.place, ticks)
            entry = TallyView.make_entry(bid)
            sender.send(auction.bid(bytes(entry), entry.hints(TallyView.entry_relation)))
            provers.append(Prover(bid, seat, bits))
        follower, results = Follower(auction), []
        view = TallyView.of(auction, follower.poll())
        for _ in range(steps):
            clock.skip_to(place.node, view.forceable_from)
            step = ForcedStep(senders[0].send(view.force(Certificate(view.held[-1]))).gas_used, [])
            view.catch_up(follower.poll().events)
            while view.forced:
                seat = min(view.forced.waiting)
                call = view.post(seat, provers[seat].message(view.forced))
                step.posts.append(senders[seat].send(call).gas_used)
                view.catch_up(follower.poll().events)
            results.append(step)
        return results
