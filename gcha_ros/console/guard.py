"""What every request passes: the token, and the limits of rate."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from aiohttp import web

from gcha_ros.console.tokens import Token, holder_of
from gcha_ros.errors import InputError
from gcha_ros.protocol.timeline import steady_s

# For each address, a second and in a burst. They are counted apart, so that a stranger cannot lock an operator out.
RATES = {"page": (20.0, 100.0), "stranger": (5.0, 60.0), "read": (100.0, 300.0), "act": (5.0, 40.0)}
_MOST_ADDRESSES = 10_000
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def answer(status: int, message: str, **headers: str) -> web.Response:
    return web.json_response({"success": status == 200, "message": message}, status=status, headers=headers)


def token_of(request: web.Request, tokens: Sequence[Token]) -> Token | None:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    return holder_of(given, tokens) if scheme.lower() == "bearer" else None


def guard(tokens: Sequence[Token], public: Collection[str]) -> Any:
    """The paths in `public` hold no data."""
    allowances: dict[tuple[str, str | None], tuple[float, float]] = {}

    def allowed(kind: str, address: str | None) -> bool:
        (rate, burst), now_s = RATES[kind], steady_s()
        left, since_s = allowances.pop((kind, address), (burst, now_s))
        left = min(left + rate * (now_s - since_s), burst)
        is_allowed = left >= 1
        allowances[kind, address] = (left - 1 if is_allowed else left, now_s)
        if len(allowances) > _MOST_ADDRESSES:
            del allowances[next(iter(allowances))]
        return is_allowed

    async def handled(request: web.Request, handler: Any) -> web.StreamResponse:
        token = token_of(request, tokens)
        only_reads = request.method in ("GET", "HEAD")
        kind = "stranger" if token is None else "act" if token.may_act and not only_reads else "read"
        kind = "page" if request.path in public and only_reads else kind
        if not allowed(kind, request.remote):
            return answer(429, "too many requests; wait a moment", **{"Retry-After": "1"})
        if kind == "stranger":
            return answer(401, "send the token as Authorization: Bearer", **{"WWW-Authenticate": "Bearer"})
        if token and not (only_reads or token.may_act):
            return answer(403, "this token is read-only")
        try:
            response: web.StreamResponse = await handler(request)
        except InputError as error:
            return answer(400, str(error))
        except web.HTTPException as error:
            return answer(error.status, error.text or error.reason)
        return response

    @web.middleware
    async def middleware(request: web.Request, handler: Any) -> web.StreamResponse:
        response = await handled(request, handler)
        response.headers.update(_HEADERS)
        return response

    return middleware
