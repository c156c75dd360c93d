"""One party of the same auction in MPyC, which assumes an honest majority and proves nothing."""

import json
import os
import time
from functools import partial
from typing import Any

import numpy as np
from mpyc.runtime import mpc  # type: ignore[import-untyped]


async def main() -> None:
    # MPyC would listen on every interface.
    mpc._loop.create_server = partial(mpc._loop.create_server, host="127.0.0.1")
    secure = mpc.SecInt(int(os.environ["BITS"]) + 1)
    await mpc.start()
    began = time.process_time()
    bids = mpc.input(secure(int(os.environ["BID"])))
    winner, price = (_with_arrays if os.environ["STYLE"] == "arrays" else _with_lists)(bids)
    opened = await mpc.output([winner, price])
    print(json.dumps({"cpu": time.process_time() - began, "result": list(map(int, opened))}))
    await mpc.shutdown()


def _with_lists(bids: list[Any]) -> tuple[Any, Any]:
    winner, _ = mpc.argmax(bids)
    others = [1 - bit for bit in mpc.unit_vector(winner, len(bids))]
    return winner, mpc.max(mpc.schur_prod(others, bids))


def _with_arrays(bids: list[Any]) -> tuple[Any, Any]:
    array = mpc.np_fromlist(bids)
    is_winner = mpc.np_argmax(array, arg_unary=True, arg_only=True)
    return is_winner @ np.arange(len(bids)), mpc.np_amax((1 - is_winner) * array)


if __name__ == "__main__":
    mpc.run(main())
