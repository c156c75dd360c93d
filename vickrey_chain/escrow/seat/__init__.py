"""What a seat is in either protocol: its entry on chain, and the secrets behind it."""
