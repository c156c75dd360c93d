"""Where the deployment scripts that users have copied from 0.1.0 and 0.2.0 import this from."""

from vickrey_chain.escrow.ledger.deployment import Deployment

__all__ = ["Deployment"]
