"""An offer on its way to the escrow, and what a seller or a bidder is told of it."""
