"""Forced steps of tally, with any bytes as a post and any state as a checkpoint."""

import secrets
from dataclasses import replace

from tests.contracts.sales import board_call, closed_sale, mine
from tests.support.tally import TallyGame
from vickrey_chain.crypto import sigma
from vickrey_chain.crypto.elgamal import encrypt_bit
from vickrey_chain.crypto.hashing import ZERO_HASH
from vickrey_chain.crypto.secp256k1 import CURVE, ORDER, POINT_SIZE, G
from vickrey_chain.errors import Malformed
from vickrey_chain.escrow.tally import abi
from vickrey_chain.escrow.tally.protocol.epoch import Settlement
from vickrey_chain.escrow.tally.protocol.messages import Opening, _shape, message_size
from vickrey_chain.escrow.tally.protocol.state import Holding, SeatHashes, Venue
from vickrey_chain.escrow.tally.protocol.verifier import Win


def game_of(world, bids, **terms):
    return TallyGame(closed_sale(world, bids, **terms))


def force_call(game, certificate):
    return board_call(game.sale, "force", abi.certificate(game.params, certificate))


def post_call(game, step, seat, message=None, hints=None):
    message = game.provers[seat].message(step) if message is None else message
    hints = best_hints(step, seat, message) if hints is None else hints
    member, item = abi.member(game.params.members[seat]), abi.post(step, seat, message)
    return board_call(game.sale, "post", member, item, [hint.coordinates for hint in hints])


def post(game, step, seat):
    """An honest post, which `step` takes unchecked. Returns its cost."""
    message = game.provers[seat].message(step)
    cost = mine(game.world, post_call(game, step, seat, message), game.sale.wallets[seat])
    step.accept(seat, message, own=True)
    return cost


def post_round(game, step):
    return [post(game, step, seat) for seat in sorted(step.waiting)]


def forced_to(game, number, round_):
    """Play off chain up to step `number`, force it, and post until the round is open."""
    start = game.play_until(number)
    game.force(game.certify(start))
    step = game.step(start, Venue.CHAIN)
    while step.slot.round is not round_:
        post_round(game, step)
    return step


def leap(game, number, price):
    """The checkpoint before step `number` if the digits so far were `price`, without the play."""
    key = CURVE.sum([member.key for member in game.params.members])
    tallies = ZERO_HASH
    for size in (66, 66, 33) * (number - 1):
        tallies = game.preimages.put(tallies + secrets.token_bytes(size))
    checkpoint = replace(game.first, step=number, price=price, joint_key=key, tallies=tallies)
    seats = []
    for prover in game.provers:
        hi, lo = (encrypt_bit(o.bit, key, o.randomness) for o in prover._openings(checkpoint))
        played_out = number > game.params.bits
        later = [] if played_out else prover._commitments()[number - 1 :]
        holding = Holding(prover.bid.member.hash, game.preimages.put_digits(later), hi, lo)
        seats.append(SeatHashes(game.preimages.put(bytes(holding)), secrets.token_bytes(32)))
    return replace(checkpoint, seats=tuple(seats))


def collusion(game, winners, price):
    """A settlement that every seat has signed, with any price and any list of seats as winners."""
    one = encrypt_bit(1, G, 1)
    seat = SeatHashes(game.preimages.put(bytes(Holding(ZERO_HASH, ZERO_HASH, one, one))), ZERO_HASH)
    held, last_step = game.view.held[-1], game.params.bits + 1
    last = replace(held, step=last_step, price=price, joint_key=G, seats=(seat,) * len(held.seats))
    first, *others = winners
    openings = dict.fromkeys(winners, Opening(1, 1))
    return Settlement(game.certify(last), Win(first, openings, {}, tuple(others)))


def best_hints(step, seat, message):
    """The hints under which a verifier that was too lenient would accept the message."""
    round_, bits = step.slot.round, step.params.bits
    if round_.is_opening:
        return []
    size, end = message_size(round_, bits), POINT_SIZE * _shape(round_, bits)[0]
    message = message[:size].ljust(size, b"\0")
    points = [lenient_point(message[at : at + POINT_SIZE]) for at in range(0, end, POINT_SIZE)]
    return sigma.hints(CURVE, step.relation(seat, points), lenient_proof(message[end:]))


def lenient_point(data):
    try:
        return CURVE.decode(bytes([2 + data[0] % 2]) + data[1:])
    except Malformed:
        return G


def lenient_proof(data):
    scalars = [int.from_bytes(data[at : at + 32]) % ORDER for at in range(0, len(data), 32)]
    return sigma.Proof(scalars[0], tuple(scalars[1:]))
