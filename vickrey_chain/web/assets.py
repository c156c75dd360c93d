"""The style sheets, scripts and icon, from the package."""

import zlib
from importlib.resources import files

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


class Assets:
    """Their folder is named for their contents, so a browser can keep them."""

    def __init__(self) -> None:
        found = (files(__package__) / "static").iterdir()
        self._contents = {each.name: each.read_bytes() for each in found}
        self.folder = f"/static/{zlib.crc32(b''.join(sorted(self._contents.values()))):08x}"

    def routes(self) -> list[Route]:
        return [Route(f"{self.folder}/{{name}}", self._asset)]

    async def _asset(self, request: Request) -> Response:
        name = request.path_params["name"]
        if name not in self._contents:
            raise HTTPException(404)
        headers = {"cache-control": "private, max-age=86400"}
        return Response(self._contents[name], 200, headers, _TYPES.get(name.rpartition(".")[2]))
