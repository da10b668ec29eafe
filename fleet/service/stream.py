"""Server-sent events. Each reader pages through the store, so a slow one costs others nothing."""

import asyncio
import json
import threading
from collections.abc import AsyncIterator
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.responses import StreamingResponse

from fleet.service import ledger, limits
from fleet.service.limits import Refusal
from fleet.service.store import Store, StoreError

_PAGE = 500
_POLL_SECONDS = 0.05
_POLLS_A_HEARTBEAT = 100


class Streams:
    def __init__(self, store: Store, stopping: threading.Event) -> None:
        self._store, self._stopping, self._readers = store, stopping, 0

    def response(self, after: int, follow: bool) -> StreamingResponse:
        if self._readers >= limits.EVENT_READERS:
            raise Refusal(429, f"the limit is {limits.EVENT_READERS} readers of events.")
        headers = {"Cache-Control": "no-cache"}
        return StreamingResponse(self._lines(after, follow), 200, headers, "text/event-stream")

    async def _lines(self, after: int, follow: bool) -> AsyncIterator[str]:
        self._readers += 1
        try:
            while not self._stopping.is_set():
                commits = self._store.commits
                events = await run_in_threadpool(self._page, after)
                if events:
                    after = events[-1]["id"]
                    yield "".join(f"id: {e['id']}\ndata: {json.dumps(e)}\n\n" for e in events)
                if len(events) < _PAGE:
                    if not follow:
                        return
                    if not await self._news_since(commits) or not events:
                        yield ":\n\n"  # keeps proxies from hanging up
        except StoreError:
            return  # the client resumes from its last id
        finally:
            self._readers -= 1

    def _page(self, after: int) -> list[dict[str, Any]]:
        with self._store.reading() as db:
            return ledger.events_after(db, after, _PAGE)

    async def _news_since(self, commits: int) -> bool:
        for _ in range(_POLLS_A_HEARTBEAT):
            await asyncio.sleep(_POLL_SECONDS)
            if self._store.commits != commits or self._stopping.is_set():
                return True
        return False
