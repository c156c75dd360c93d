"""The versions of the contracts, and what a deployment of each can do."""

from dataclasses import dataclass

from vickrey_chain.chain.abi import Interface, compiled
from vickrey_chain.errors import BadInput
from vickrey_chain.model.advice import Advice


@dataclass(frozen=True)
class Version:
    """Ask for an ability by its name, and never compare numbers."""

    number: int
    folder: str
    """Where the package keeps its creation code and ABI."""
    takes_extras: bool = False
    """An auction can have extra terms, such as a penalty, several units or a new kind of lot."""
    checks_terms: bool = False
    """A bid can name the terms that it agrees to."""
    pays_out: bool = False
    """A bid can ask that anyone may send it its money and its lot."""
    takes_signed_moves: bool = False
    """Any sender can post and force for a seat with its session key's signature, as agents do."""
    forces_forward: bool = False
    """Forced steps only go forward and can be replaced, so an attempt has an end."""
    shows_held_checkpoint: bool = False
    """The board gives the checkpoint to force next, so a way out needs no replay."""
    takes_pieces: bool = False
    """The board publishes the pieces of a short proof."""

    def interface(self, contract: str) -> Interface:
        return compiled(contract, self.folder)

    def require(self, ability: bool, what: str) -> None:
        """Refuse `what` by name, with the remedy, unless this version has the ability."""
        if not ability:
            problem = f"these contracts are version {self.number}, which does not support {what}"
            raise BadInput(Advice.UNSUPPORTED(problem=problem))


LATEST = Version(
    2,
    "compiled",
    takes_extras=True,
    checks_terms=True,
    pays_out=True,
    takes_signed_moves=True,
    forces_forward=True,
    shows_held_checkpoint=True,
    takes_pieces=True,
)
VERSIONS = {each.number: each for each in (LATEST, Version(1, "compiled/version-1"))}
