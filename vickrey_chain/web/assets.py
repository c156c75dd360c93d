"""The style sheets, scripts and icon, from the package."""

from importlib.resources import files

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def asset_routes() -> list[Route]:
    contents = {each.name: each.read_bytes() for each in (files(__package__) / "static").iterdir()}

    async def asset(request: Request) -> Response:
        name = request.path_params["name"]
        if name not in contents:
            raise HTTPException(404)
        return Response(contents[name], media_type=_TYPES.get(name.rpartition(".")[2]))

    return [Route("/static/{name}", asset)]
