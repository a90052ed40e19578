"""Refuses a misspelt query parameter, which would get the answer to another question."""

from fastapi import HTTPException, Request

from stream.wire.errors import quoted


async def known(request: Request) -> None:
    accepted = [each.alias for each in request.scope["route"].dependant.query_params]
    for name in request.query_params:
        if name not in accepted:
            raise HTTPException(
                400, f"there is no parameter {quoted(name)}: use {', '.join(accepted)}"
            )
