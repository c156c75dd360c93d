"""The node, wallets, transactions, and the escrow contract. Nothing here knows a protocol."""
