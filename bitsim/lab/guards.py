"""Keeps other sites, and requests that are too large, away from the lab."""

from collections.abc import Mapping

from fastapi import HTTPException, Request

MOST_BYTES = 200_000
RESPONSE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def check_sender(headers: Mapping[str, str], port: int) -> None:
    """The Host stops a name that was pointed at loopback; the Origin stops another site's page."""
    names = ("127.0.0.1", "localhost")
    hosts = [f"{name}:{port}" for name in names] + list(names if port == 80 else ())
    host = headers.get("host", "").lower()
    if host not in hosts:
        raise HTTPException(403, f"The lab answers only as http://{hosts[0]}/.")
    if headers.get("origin", f"http://{host}").lower() != f"http://{host}":
        raise HTTPException(403, "The lab answers only its own page.")


async def read_body(request: Request, media_type: str) -> bytes:
    # No form can send these types, and a script on another site must first ask leave to.
    if request.headers.get("content-type", "").partition(";")[0].strip() != media_type:
        raise HTTPException(415, f"Send this as {media_type}.")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MOST_BYTES:
            raise HTTPException(413, f"This is larger than the limit of {MOST_BYTES // 1000} kB.")
    return bytes(body)
