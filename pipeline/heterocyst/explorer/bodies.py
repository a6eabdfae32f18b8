"""Reads the body of a request, up to a limit."""

import json
from typing import TypeVar

from starlette.requests import Request

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.schema import Schema
from heterocyst.common.yamlfile import Document

Parsed = TypeVar("Parsed", bound=Schema)


async def body_of(request: Request, limit: int, name: str = "This") -> bytes:
    too_long, body = HeterocystError(f"{name} is past the limit of {limit // 10**6} MB."), bytearray()
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_long
    async for piece in request.stream():
        body += piece
        if len(body) > limit:
            raise too_long
    return bytes(body)


async def parsed(request: Request, schema: type[Parsed]) -> Parsed:
    try:
        data = json.loads(await body_of(request, limits.SETTINGS_BYTES))
        json.dumps(data, ensure_ascii=False).encode()  # refuses half of a surrogate pair
        return schema.parse(Document("the page", data))
    except (ValueError, RecursionError):
        raise HeterocystError("the request is not JSON.") from None
