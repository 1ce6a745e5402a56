"""What every request passes: the token, and the limits of rate."""

from __future__ import annotations

import hmac
from collections.abc import Collection
from typing import Any

from aiohttp import web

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


def guard(token: str, public: Collection[str]) -> Any:
    """The paths in `public` hold no data."""
    allowances: dict[tuple[str, str | None], tuple[float, float]] = {}

    def allowed(kind: str, address: str | None) -> bool:
        (rate, burst), now_s = RATES[kind], steady_s()
        left, since_s = allowances.pop((kind, address), (burst, now_s))
        left = min(left + rate * (now_s - since_s), burst)
        allowances[kind, address] = (left - (left >= 1), now_s)
        if len(allowances) > _MOST_ADDRESSES:
            del allowances[next(iter(allowances))]
        return left >= 1

    async def handled(request: web.Request, handler: Any) -> web.StreamResponse:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        known = scheme.lower() == "bearer" and hmac.compare_digest(given.encode(errors="replace"), token.encode())
        kind = "stranger" if not known else "act" if request.method == "POST" else "read"
        kind = "page" if request.path in public and request.method in ("GET", "HEAD") else kind
        if not allowed(kind, request.remote):
            return answer(429, "too many requests; wait a moment", **{"Retry-After": "1"})
        if kind == "stranger":
            return answer(401, "send the token as Authorization: Bearer", **{"WWW-Authenticate": "Bearer"})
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
