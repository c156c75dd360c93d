"""The next steps that follow from an auction's standing alone, so that a list can show them."""

from vickrey_chain.escrow.ledger.standing import Standing
from vickrey_chain.model.next_step import Step
from vickrey_chain.model.outcome import Role
from vickrey_chain.model.phase import Phase


def duty(standing: Standing, account: str, now: int) -> Step | None:
    role, phase = standing.part(account).role, standing.phase(now)
    if phase is Phase.CLOSED or (standing.awaits_payment and 0 < standing.pay_by <= now):
        return Step.END
    if role is Role.WINNER and standing.awaits_payment:
        return Step.PAY
    return Step.PAY_FOR_WORK if role is Role.BUYER and standing.winners else None
