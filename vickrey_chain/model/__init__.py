"""What every auction has, whichever contract holds it. Nothing here asks a node."""
