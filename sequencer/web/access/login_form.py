"""Logging in and out. It is a plain form, so that nothing of the application is open to a stranger."""

import html
import re
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from sequencer.web.access.gate import address_of, cookie_name, visitor_of
from sequencer.web.access.logins import LOGIN_LASTS_S, Logins
from sequencer.workflow.problems import InputError

_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Log in · Sequencer</title><link rel="stylesheet" href="/static/style.css">
<body class="login"><form method="post" class="panel">
<h1>Sequencer</h1>
<p role="alert">{trouble}</p>
<label>Name <input name="name" autocomplete="username" autocapitalize="none" required autofocus></label>
<label>Password <input name="password" type="password" autocomplete="current-password" required></label>
<button>Log in</button>
</form></body></html>"""


def login_routes(logins: Logins) -> APIRouter:
    router = APIRouter()

    @router.get("/login")
    async def form() -> Response:
        return _form("", 200) if logins.required else RedirectResponse("/", 303)

    @router.post("/login")
    async def log_in(request: Request) -> Response:
        typed = dict(parse_qsl((await request.body()).decode(errors="replace")))
        try:
            visitor = await logins.by_password(
                typed.get("name", "").strip(), typed.get("password", ""), address_of(request)
            )
        except InputError as error:
            return _form(str(error), 429)
        if visitor is None:
            return _form("That name and password do not match.", 401)
        wanted = request.query_params.get("next", "")
        response = RedirectResponse(wanted if re.fullmatch(r"/\w[!-~]*", wanted) else "/", 303)
        response.set_cookie(
            cookie_name(request),
            logins.begin(visitor),
            max_age=LOGIN_LASTS_S,
            httponly=True,
            samesite="lax",
            secure=request.headers.get("origin", request.url.scheme).startswith("https"),
        )
        return response

    @router.post("/logout")
    async def log_out(request: Request) -> Response:
        logins.end(visitor_of(request))
        response = RedirectResponse("/login", 303)
        response.delete_cookie(cookie_name(request))
        return response

    return router


def _form(trouble: str, status: int) -> Response:
    return HTMLResponse(_PAGE.format(trouble=html.escape(trouble)), status)
