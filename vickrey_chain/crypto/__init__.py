"""Groups, encryption, proofs and key derivation. Nothing here knows of auctions."""
