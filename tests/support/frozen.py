"""A fork server imports this last, so that its children's collections skip all it has loaded."""

import gc

gc.freeze()
