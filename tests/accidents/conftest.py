from tests.agent.conftest import agents  # noqa: F401
from tests.bidder.conftest import gather  # noqa: F401
from tests.cli.conftest import vickrey  # noqa: F401
from tests.hazards.conftest import behind  # noqa: F401
