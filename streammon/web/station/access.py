"""Where the station's page listens, and who may read it."""

import errno
import ipaddress
import os
import re
import secrets
import socket

from aiohttp import web

from streammon.web.serving import Handler
from streammon_drivers.errors import InputError

TOKEN_VARIABLE = "STREAMMON_HTTP_TOKEN"
LOOPBACK = "127.0.0.1"
_ADDRESS = re.compile(r"(?:(?:\[([0-9a-fA-F:.]+)\]|([\w.-]*)):)?([0-9]{1,5})")
_HOST_HEADER = re.compile(r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+))(?::[0-9]*)?")


class Access:
    """Checks `--http [HOST:]PORT` against the environment, and guards every route."""

    def __init__(self, address: str) -> None:
        parts = _ADDRESS.fullmatch(address.strip())
        if not parts or int(parts[3]) > 65_535:
            raise InputError("--http takes PORT or HOST:PORT, such as 8080 or 0.0.0.0:8080.")
        self._host, self._port = parts[1] or parts[2] or LOOPBACK, int(parts[3])
        self._token = os.environ.get(TOKEN_VARIABLE, "").strip()
        if not self._token and not _is_loopback(self._host):
            raise InputError(
                f"--http {address} would show the station to other computers. Set the environment "
                f"variable {TOKEN_VARIABLE} to a secret that they must give, or use "
                f"--http {self._port} for this computer alone."
            )

    def listen(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self._host else socket.AF_INET
        try:
            return socket.create_server((self._host, self._port), family=family)
        except (OSError, UnicodeError, TypeError) as error:
            cause = "this computer has no such address. Use 0.0.0.0 for all that it has"
            if getattr(error, "errno", None) == errno.EADDRINUSE:
                cause = "the port is in use. Stop the program that has it, or give another port"
            elif isinstance(error, PermissionError):
                cause = "this user may not use the port. Give another, above 1023"
            raise InputError(
                f"--http cannot listen on {self._host}:{self._port}: {cause}."
            ) from None

    def link(self, port: int) -> str:
        """The page's address, with the token's name in place of the token."""
        host = socket.gethostname() if self._host in ("0.0.0.0", "::") else self._host
        link = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
        return f"{link}?token=… (the value of {TOKEN_VARIABLE})" if self._token else link

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if self._token:
            if not self._has_token(request):
                raise web.HTTPUnauthorized(
                    headers={"WWW-Authenticate": "Bearer"},
                    text="Add ?token= and the station's token to the address.",
                )
        # Another site's page could otherwise read this one, by pointing its own name at loopback.
        elif not _names_loopback(request.headers.get("Host", LOOPBACK)):
            raise web.HTTPForbidden(
                text=f"Open this page as localhost, or start the station with {TOKEN_VARIABLE}."
            )
        return await handler(request)

    def _has_token(self, request: web.Request) -> bool:
        scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
        in_link = request.query.get("token", "")
        offered = [in_link, in_link.replace(" ", "+")]  # a link's "+" is read as a space
        if scheme.lower() == "bearer":
            offered.append(bearer.strip())
        token = self._token.encode(errors="replace")
        return any(secrets.compare_digest(each.encode(errors="replace"), token) for each in offered)


def _names_loopback(host_header: str) -> bool:
    parts = _HOST_HEADER.fullmatch(host_header)
    return parts is not None and _is_loopback(parts[1] or parts[2])


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
