"""Which requests the station lets in: the token, and the guards against other sites."""

import secrets
from http import HTTPStatus

from fastapi import Request, Response
from fastapi.responses import JSONResponse, RedirectResponse

LOOPBACK = ("127.0.0.1", "localhost", "::1")
_MOST_BODY_BYTES = 4096


def intercept(request: Request, token: str | None) -> Response | None:
    """The answer to a request that must not reach the routes, or None to let it through."""
    if token:
        if answer := _check_token(request, token):
            return answer
    elif request.url.hostname not in LOOPBACK:  # another site's name, pointed here
        return _refusal(HTTPStatus.FORBIDDEN, "Use this computer's loopback address.")
    if request.method in ("GET", "HEAD"):
        return None
    return _check_post(request)


def _check_token(request: Request, token: str) -> Response | None:
    """Trade a token in the address for a cookie, and refuse a request that has no token."""
    cookie = f"rig_token_{request.url.port}"
    if request.method == "GET" and _is_token(request.query_params.get("token", ""), token):
        welcome = RedirectResponse("/", HTTPStatus.SEE_OTHER)
        welcome.set_cookie(cookie, token, httponly=True, samesite="lax")
        return welcome
    bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
    if _is_token(bearer, token) or _is_token(request.cookies.get(cookie, ""), token):
        return None
    return _refusal(
        HTTPStatus.UNAUTHORIZED,
        "Open the address with its ?token=..., or send it as a Bearer token.",
    )


def _check_post(request: Request) -> Response | None:
    """Refuse a body that another site may have sent, or that is too large."""
    headers = request.headers
    # Another site's page can post only simple types unasked, and the browser names its origin.
    if "origin" in headers:
        _, _, origin_host = headers["origin"].partition("://")
        if origin_host != headers.get("host"):
            return _refusal(HTTPStatus.FORBIDDEN, "Requests from another site are refused.")
    media_type = headers.get("content-type", "").split(";")[0].strip()
    if media_type != "application/json":
        return _refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send Content-Type: application/json.")
    if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > _MOST_BODY_BYTES:
        return _refusal(
            HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
            f"Send at most {_MOST_BODY_BYTES} bytes, with a Content-Length.",
        )
    return None


def _is_token(text: str, token: str) -> bool:
    return secrets.compare_digest(text.encode(), token.encode())


def _refusal(status: HTTPStatus, why: str) -> Response:
    return JSONResponse({"detail": why}, status)
