"""Seats that each hold only their own secrets, and a relay between them, in memory."""

from dataclasses import replace

from tests.support.tally import Players
from vickrey_chain.errors import Cheated
from vickrey_chain.escrow.tally.protocol.checkpoint_store import CheckpointStore
from vickrey_chain.escrow.tally.protocol.envelope import Envelope, Inbox
from vickrey_chain.escrow.tally.protocol.epoch import Epoch
from vickrey_chain.escrow.tally.protocol.journalled_prover import JournalledProver


class Journal:
    def __init__(self):
        self.items = {}

    def get(self, key):
        return self.items.get(key)

    def values(self, prefix):
        return [value for key, value in self.items.items() if key.startswith(prefix)]

    def keep(self, items):
        self.items.update(items)


class Seat:
    def __init__(self, params, held, prover):
        self.params, self.held, self.prover = params, held, prover
        self.journal = Journal()
        self.blamed = []
        self.restart()

    def restart(self):
        """Forget all but the journal."""
        self.inbox, self.store = Inbox(self.params), CheckpointStore(self.journal)
        self.inbox.expect(self.held.attempt, self.held.epoch, self.held.epoch)
        self.journalled = JournalledProver(self.prover, self.journal)
        self.epoch = Epoch(self.params, self.held, self.inbox, self.store, self.blamed.append)

    def receive(self, *envelopes):
        for data in envelopes:
            try:
                self.inbox.add(data)
            except Cheated as cheated:
                self.blamed.append(cheated)

    def advance(self):
        return self.epoch.advance(self.journalled)


class Network:
    def __init__(self, players, held=None):
        held = held or players.first
        self.params = players.params
        self.seats = [Seat(self.params, held, players.provers[seat]) for seat in held.active]
        self.sent = []

    def run(self, route=lambda data, recipient: [data]):
        """Play until nobody has anything new to say. `route` says what a recipient gets."""
        while outgoing := [data for seat in self.seats for data in seat.advance()]:
            self.sent += outgoing
            self.deliver(outgoing, route)
        return self

    def deliver(self, envelopes, route=lambda data, recipient: [data]):
        for seat in self.seats:
            for data in envelopes:
                seat.receive(*route(data, seat.prover.seat))

    def repeat(self):
        self.deliver([data for seat in self.seats for data in seat.epoch.repeat()])

    def open(self, data):
        return Envelope.decode(self.params, data)

    @property
    def blamed(self):
        return [[cheated.seat for cheated in seat.blamed] for seat in self.seats]

    @property
    def settlement(self):
        """The one that every seat has reached."""
        first, *others = [seat.epoch.settlement for seat in self.seats]
        assert first is not None and all(other == first for other in others)
        return first


def players_of(bids, bits, units):
    """`Players` of an auction of several units. A bid is a `SecretBid` or a number of ticks."""
    players = Players.bidding(bids, bits) if isinstance(bids[0], int) else Players(bids, bits)
    players.params = replace(players.params, units=units)
    return players


def assert_right(settlement, bids, units=1):
    """`bids` maps each remaining seat to its bid."""
    price, win = sorted(bids.values())[-units - 1], settlement.win
    above = [seat for seat, ticks in bids.items() if ticks > price]
    tied = [seat for seat, ticks in bids.items() if ticks == price and len(above) < units]
    assert (settlement.last.checkpoint.price, win.above, win.tied) == (price, above, tied)
    assert win.winners == sorted(set(win.winners)) and len(win.winners) == units
    assert set(above) <= set(win.winners) <= {*above, *tied}
