"""The routes of the view for the user's own data."""

import threading
from collections.abc import Callable
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from heterocyst.api.exploration.catalogue import CatalogueEntry
from heterocyst.api.exploration.data import example
from heterocyst.api.exploration.data.comparison import compare_strains
from heterocyst.api.exploration.data.explanation import question_of
from heterocyst.api.exploration.data.result import Result
from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import quietly
from heterocyst.explorer.bodies import body_of, parsed
from heterocyst.explorer.data_views import (
    ContrastRequest,
    ExplainRequest,
    FileRequest,
    data_url,
    explanation_of,
    result_of,
    state_of,
)
from heterocyst.explorer.jobs import Job
from heterocyst.explorer.tabs import Tab, Tabs

_DOWNLOAD_TYPES = {
    "figure.pdf": "application/pdf",
    "figure.svg": "image/svg+xml",
    "figure.png": "image/png",
    "table.csv": "text/csv",
    "methods.txt": "text/plain",
    "command.sh": "text/plain",
}


class DataRoutes:
    """Reading and drawing take turns, under the lock `drawing`. Sliders and the routes of a job never wait for it."""

    def __init__(self, catalogue: list[CatalogueEntry], drawing: threading.Lock) -> None:
        self._catalogue, self._drawing, self.tabs = catalogue, drawing, Tabs()
        answers = {
            "new": self._new,
            "close": self._close,
            "state": self._state,
            "add": self._add,
            "example": self._example,
            "template": self._template,
            "change": self._change,
            "remove": self._remove,
            "overlay": self._overlay,
            "contrast": self._contrast,
            "save/contrast/{name}": self._save_contrast,
            "explain": self._explain,
            "job": self._job,
            "cancel": self._cancel,
            "save/explain/{name}": self._save_explanation,
        }
        self.routes = [Route(f"/data/{path}", answer, methods=["POST"]) for path, answer in answers.items()]

    def _tab(self, request: Request) -> Tab:
        return self.tabs[request.query_params.get("key", "")]

    async def _in_turn(self, request: Request, work: Callable[[Tab], Any]) -> Any:
        def locked() -> Any:
            with self._drawing, quietly():  # the page shows the notes
                tab = self._tab(request)
                try:
                    return work(tab)
                except HeterocystError as error:
                    raise HeterocystError(tab.data.named(str(error))) from None

        return await run_in_threadpool(locked)

    async def _changed(self, request: Request, change: Callable[[Tab], None]) -> Response:
        def work(tab: Tab) -> dict[str, Any]:
            revision = tab.data.revision
            change(tab)
            if tab.data.revision != revision:
                tab.forget_job()
            return state_of(tab)

        return JSONResponse(await self._in_turn(request, work))

    def _new(self, _: Request) -> Response:
        return JSONResponse(state_of(self.tabs.new()))

    async def _close(self, request: Request) -> Response:
        await self._in_turn(request, lambda tab: self.tabs.close(tab.key))
        return Response(status_code=204)

    async def _state(self, request: Request) -> Response:
        return JSONResponse(await self._in_turn(request, state_of))

    async def _add(self, request: Request) -> Response:
        name = request.query_params.get("name", "")
        return await self._with_file(request, name, await body_of(request, limits.COUNTS_BYTES, name))

    async def _example(self, request: Request) -> Response:
        return await self._with_file(request, example.NAME, await run_in_threadpool(example.example_counts))

    async def _with_file(self, request: Request, name: str, content: bytes) -> Response:
        def add(tab: Tab) -> None:
            self.tabs.require_room(tab, name, len(content))
            tab.data.add(name, content, example.is_example(name, content))

        return await self._changed(request, add)

    def _template(self, _: Request) -> Response:
        return Response(example.example_counts(), media_type="text/csv")

    async def _change(self, request: Request) -> Response:
        wanted = await parsed(request, FileRequest)
        return await self._changed(request, lambda tab: tab.data.change(wanted.id, wanted.options, wanted.roles))

    async def _remove(self, request: Request) -> Response:
        wanted = await parsed(request, FileRequest)
        return await self._changed(request, lambda tab: tab.data.remove(wanted.id))

    async def _overlay(self, request: Request) -> Response:
        wanted = await parsed(request, FileRequest)
        overlay = await self._in_turn(request, lambda tab: tab.data.overlay(wanted.id))
        return JSONResponse({"image": data_url("image/png", overlay)})

    async def _contrast(self, request: Request) -> Response:
        wanted = await parsed(request, ContrastRequest)
        return JSONResponse(await self._in_turn(request, lambda tab: result_of(tab, _comparison(tab, wanted))))

    async def _save_contrast(self, request: Request) -> Response:
        wanted = await parsed(request, ContrastRequest)
        return await self._download(request, lambda tab: _comparison(tab, wanted))

    async def _explain(self, request: Request) -> Response:
        def start(tab: Tab) -> None:
            if wanted.model >= len(self._catalogue):
                raise HeterocystError(f"there are only {len(self._catalogue)} models.")
            self.tabs.require_no_job(tab)
            entry, inputs = self._catalogue[wanted.model], tab.data.usable_inputs()
            question = question_of(inputs, wanted.control, entry, wanted.parameters, wanted.time)
            tab.model, tab.job = wanted.model, Job(question)

        wanted = await parsed(request, ExplainRequest)
        await self._in_turn(request, start)
        return await self._job(request)

    async def _job(self, request: Request) -> Response:
        def shown(tab: Tab) -> dict[str, Any]:
            return explanation_of(tab, _explanation(tab), self._catalogue[tab.model])

        tab = self._tab(request)
        if (job := tab.job) is None:
            return JSONResponse({"state": "none", "fraction": 0, "stage": "", "error": None, "result": None})
        state = job.state
        progress = {"state": state, "fraction": job.fraction, "stage": job.stage}
        result = await self._in_turn(request, shown) if state == "done" else None
        return JSONResponse(progress | {"error": job.error and tab.data.named(job.error), "result": result})

    async def _cancel(self, request: Request) -> Response:
        if job := self._tab(request).job:
            await run_in_threadpool(job.cancel)
        return await self._job(request)

    async def _save_explanation(self, request: Request) -> Response:
        return await self._download(request, _explanation)

    async def _download(self, request: Request, result: Callable[[Tab], Result]) -> Response:
        if (name := request.path_params["name"]) not in _DOWNLOAD_TYPES:
            return PlainTextResponse("Not found", 404)
        content = await self._in_turn(request, lambda tab: result(tab).file(name))
        return Response(content, media_type=_DOWNLOAD_TYPES[name])


def _explanation(tab: Tab) -> Result:
    if tab.job is None or tab.job.state != "done":
        raise HeterocystError("there is no explanation of these files yet. Ask for one.")
    return tab.job.value


def _comparison(tab: Tab, wanted: ContrastRequest) -> Result:
    return compare_strains(tab.data.usable_inputs(), wanted.control, wanted.paired, wanted.include_zeros)
