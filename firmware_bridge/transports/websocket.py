"""A websocket over TLS, whose certificate is always verified."""

import asyncio
import contextlib
import logging
import ssl
import threading

import aiohttp

from firmware_bridge.errors import LinkLost
from firmware_bridge.transports import loop
from firmware_bridge.transports.base import Clock, Inbox, Message

log = logging.getLogger(__name__)

_CONNECT_S = 10.0
_REQUEST_S = 5.0
_HEARTBEAT_S = 30.0
_CLOSED = "The Emotiv service closed the connection. Check that the EMOTIV Launcher is running."


class WebSocketLink:
    def __init__(self, clock: Clock) -> None:
        self._inbox = Inbox(clock)
        self._resources = contextlib.AsyncExitStack()
        self._socket: aiohttp.ClientWebSocketResponse | None = None
        self._listener: asyncio.Task[None] | None = None

    def connect(self, url: str, tls: ssl.SSLContext, stop: threading.Event) -> None:
        """Raises `ssl.SSLCertVerificationError` for a server that is not trusted, else `ConnectionError`."""
        try:
            loop.run(self._connect(url, tls), _CONNECT_S, stop)
        except aiohttp.ClientConnectorCertificateError as error:
            raise error.certificate_error from None
        except (aiohttp.ClientError, OSError) as error:
            log.debug("Connecting failed: %r", error)
            raise ConnectionError from error

    async def _connect(self, url: str, tls: ssl.SSLContext) -> None:
        session = await self._resources.enter_async_context(aiohttp.ClientSession())
        timeout = aiohttp.ClientWSTimeout(ws_close=1.0)
        self._socket = await self._resources.enter_async_context(
            session.ws_connect(url, ssl=tls, heartbeat=_HEARTBEAT_S, timeout=timeout)
        )
        self._listener = asyncio.create_task(self._listen(self._socket))

    async def _listen(self, socket: aiohttp.ClientWebSocketResponse) -> None:
        try:
            async for message in socket:
                if message.type == aiohttp.WSMsgType.TEXT:
                    self._inbox.put(message.data.encode())
        finally:
            self._inbox.hang_up(_CLOSED)

    def write(self, text: str) -> None:
        if self._socket is None:
            raise LinkLost(_CLOSED)
        try:
            loop.run(self._socket.send_str(text), _REQUEST_S)
        except (aiohttp.ClientError, OSError) as error:
            raise LinkLost(_CLOSED) from error

    def receive(self, timeout_s: float) -> list[Message]:
        return self._inbox.take(timeout_s)

    def close(self) -> None:
        with contextlib.suppress(aiohttp.ClientError, OSError):
            loop.run(self._resources.aclose(), _REQUEST_S)
        self._socket = self._listener = None
