"""Sends messages in order from a thread of its own, so that the rig's loop never waits for the network."""

import asyncio
import logging
import os
import queue
import re
import secrets
import threading
from typing import Any

import nats
from nats.aio.client import Client
from nats.errors import MaxPayloadError
from nats.js.errors import BadRequestError

from kappa_client.messages import split

MAX_WAITING_BYTES = 1 << 30
# The room that is left in a payload for the NATS headers.
HEADER_BYTES = 512

_log = logging.getLogger("kappa_client")


class Link:
    def __init__(self, url: str, options: dict[str, Any]) -> None:
        self._subject = f"kappa.spikes.shared.{secrets.token_hex(13).upper()}"
        self._waiting: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        # Each is written by one thread alone.
        self._queued_bytes = self._sent_bytes = 0
        self._sequence = 0
        self._joined = threading.Event()
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run(url, options)), daemon=True)
        self._thread.start()
        self._joined.wait()
        if self._failure:
            server = re.sub(r"[^/,]*@", "", url)
            raise ConnectionError(f"cannot reach Kappa at {server}: {self._failure!r}; is 'kappa serve' running?")

    def send(self, message: bytes) -> None:
        self._queued_bytes += len(message)
        self._waiting.put(message)

    def check_room(self) -> None:
        self._check_alive()
        if self._queued_bytes - self._sent_bytes > MAX_WAITING_BYTES:
            raise BufferError("1 GiB of spikes waits for the NATS server; bring it back, and give these spikes again")

    def close(self, timeout: float | None) -> None:
        self._waiting.put(None)
        self._thread.join(timeout)
        if self._thread.is_alive():
            raise TimeoutError("the NATS server has not taken every spike; bring it back, and call close again")
        self._check_alive()

    def _check_alive(self) -> None:
        if self._failure:
            raise ConnectionError(f"the NATS server will never take this session: {self._failure}") from self._failure

    async def _run(self, url: str, options: dict[str, Any]) -> None:
        async def note(error: Exception) -> None:
            _log.debug("NATS: %r", error)

        usual = {"token": os.environ.get("KAPPA_NATS_TOKEN"), "reconnect_time_wait": 0.25, "error_cb": note}
        try:
            joining = nats.connect(url.split(","), max_reconnect_attempts=-1, **(usual | options))
            client = await asyncio.wait_for(joining, 5)
            stream = await client.jetstream().stream_info("KAPPA_SPIKES")
        except Exception as failure:
            self._failure = failure
            return
        finally:
            self._joined.set()
        try:
            await self._send_all(client, stream.config.max_msg_size or -1)
        except Exception as failure:
            _log.error("no more spikes can be sent: %s", failure)
            self._failure = failure
        await client.close()

    async def _send_all(self, client: Client, stream_limit: int) -> None:
        while True:
            try:  # in short waits, as a thread that is blocked would keep Python from exiting
                message = await asyncio.to_thread(self._waiting.get, timeout=0.2)
            except queue.Empty:
                continue
            if message is None:
                return
            limit = min(client.max_payload, stream_limit) if stream_limit > 0 else client.max_payload
            for part in split(message, self._sequence, limit - HEADER_BYTES):
                await self._publish(client, part)
                self._sequence += 1
            self._sent_bytes += len(message)

    async def _publish(self, client: Client, message: bytes) -> None:
        # Kappa skips a message that it gets twice, so trying again is always safe.
        for attempt in range(2**62):
            try:
                await client.jetstream().publish(self._subject, message, timeout=2)
                return
            except (MaxPayloadError, BadRequestError):  # which no wait cures
                raise
            except Exception as failure:
                if attempt % 30 == 0:
                    _log.warning("waiting for the NATS server: %r", failure)
                await asyncio.sleep(0.25)
