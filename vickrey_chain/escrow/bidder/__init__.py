"""Takes part in an auction for one seat, over the chain and the relay, unattended."""
