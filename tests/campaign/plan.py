"""What a seed decides before its auction begins."""

from dataclasses import dataclass, field, replace

from tests.nodes.profiles import PROFILES, Profile
from tests.support.accidents import DAMAGES
from tests.support.cheats import BITS, CHEATS
from tests.support.rogues import Cheater, Quitter, Spoiler
from vickrey_chain.escrow.tally.protocol.state import Round

CONFIRMATIONS = 2  # in a run with reorganisations


@dataclass
class Seat:
    ticks: int
    options: dict = field(default_factory=dict)  # for its `Setup`
    by_agent: bool = False
    follows_undone_bid: bool = False
    has_stuck_transaction: bool = False
    damage: str | None = None  # to its history

    @property
    def is_rogue(self):
        return "rogue" in self.options


@dataclass
class Plan:
    version: int
    terms: dict
    seats: list[Seat]
    profile: Profile | None  # None stands for Anvil itself
    relays: tuple[str, ...]
    has_flaky_node: bool
    reorganisations: int

    @property
    def node_prunes(self):
        return bool(self.profile and self.profile.log_history)

    @property
    def confirmations(self):
        is_undone = self.reorganisations or any(seat.follows_undone_bid for seat in self.seats)
        return CONFIRMATIONS if is_undone else None


def draw(chance):
    bids = [chance.choice([chance.randrange(2**BITS), 9]) for _ in range(chance.randint(2, 5))]
    rogues = chance.sample(range(len(bids)), min(chance.choice([0, 1, 1, 2]), len(bids) - 1))
    version, terms = chance.choice([1, 2, 2]), {"bits": BITS, "bond": f"{15 * 10**18 + 7} wei"}
    if version == 2:
        terms |= {"units": chance.choice([1, 1, 2, 3]), "full_record": chance.random() < 0.2}
    seats = [
        Seat(ticks, {"rogue": _rogue(chance)})
        if seat in rogues
        else _honest(chance, ticks, version)
        for seat, ticks in enumerate(bids)
    ]
    is_hostile = chance.random() < 0.3
    plan = Plan(
        version,
        terms,
        seats,
        _profile(chance, len(bids)),
        relays=("hostile", "sound")[: chance.choice([1, 2])] if is_hostile else ("sound",),
        has_flaky_node=chance.random() < 0.5,
        reorganisations=chance.randint(1, 3) if chance.random() < 0.25 else 0,
    )
    _add_accidents(chance, plan)
    return plan


def _honest(chance, ticks, version):
    seat = Seat(ticks, {"dies_at": chance.choice([None, chance.randrange(60)])})
    seat.by_agent = version == 2 and chance.random() < 0.5
    seat.options["is_resident"] = seat.by_agent and chance.random() < 0.75
    if seat.options["is_resident"] and chance.random() < 0.25:
        seat.follows_undone_bid, seat.options["dies_at"] = True, None
    return seat


def _add_accidents(chance, plan):
    honest = [seat for seat in plan.seats if not seat.is_rogue]
    if plan.profile and plan.profile.limits_delegated and chance.random() < 0.5:
        chance.choice(honest).has_stuck_transaction = True
        plan.profile = replace(plan.profile, pool_words=chance.choice([None, "no"]))
    if plan.node_prunes:
        return  # with the client's history gone too, only another node would help
    for seat in honest:
        # The first keeps its journal, so that somebody can publish the others' records.
        may_lack_journal = seat is not honest[0] and not seat.follows_undone_bid
        accident = chance.random()
        if accident < 0.2:
            seat.damage = chance.choice(DAMAGES)
        # These two have every step forced, which takes long, so they are rarer.
        elif accident < 0.28 and may_lack_journal:
            seat.options["disk_fills_at"] = chance.choice([0, chance.randrange(20)])
        elif accident > 0.92 and may_lack_journal:
            seat.options["spare_descriptors"] = chance.randint(8, 16)


def _rogue(chance):
    if chance.random() < 0.15:
        return Spoiler(chance.choice(["withheld", "on the relay", "on chain"]))
    if chance.random() < 0.5:
        return Cheater(chance.choice(CHEATS).name)
    return Quitter(
        chance.randint(0, BITS + 1), chance.choice(list(Round)), attempt=chance.randrange(2)
    )


def _profile(chance, clients):
    name = chance.choice([None, *PROFILES])
    changes = {
        # Scaled down, so that an auction can outlive the history.
        "reth": {"log_history": 30, "state_history": 30, "silent_pruning": chance.random() < 0.5},
        # Each client would have an account of its own.
        "hosted": {
            "requests_per_second": 20 * clients,
            "wide_logs_time_out": chance.random() < 0.5,
        },
        "geth": {"pending_state": chance.random() < 0.5},
    }
    return name and replace(PROFILES[name], **changes.get(name, {}))
