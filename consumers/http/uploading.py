"""A file that is dropped on the dashboard, to start a workspace. The route is internal."""

import pickle
import secrets
import subprocess
import sys
from typing import Annotated, Any

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool

from consumers.common.limits import LARGEST_BODY, LONGEST_CONVERSION
from consumers.http import bodies, publishing
from consumers.http.access import TheRights, require
from consumers.http.backend import TheBackend, WorkspaceName
from consumers.http.page import INTERNAL
from consumers.jobs.upload_process import Converted, Refusal, Upload
from stream.readers.reading import DateOrder, Decimal, ReadOptions

MAX_PROBLEMS = 100  # the most that an answer lists

_PROGRAM = "from consumers.jobs.upload_process import main; main()"
_ONE_AT_A_TIME = CapacityLimiter(1)

router = APIRouter(prefix=INTERNAL, include_in_schema=False)


@router.post("/workspaces/{workspace}/file")
async def upload(
    workspace: WorkspaceName,
    request: Request,
    backend: TheBackend,
    rights: TheRights,
    name: Annotated[str, Query(min_length=1, max_length=255)],
    dates: DateOrder | None = None,
    decimal: Decimal | None = None,
    office_hours: bool = False,
) -> dict[str, Any]:
    require(rights, workspace, write=True)
    reading = ReadOptions(dates=dates, decimal=decimal, office_hours=office_hours)
    token = secrets.token_hex(16)
    async with bodies.read(request, backend, LARGEST_BODY, "use driftline publish") as content:
        if await run_in_threadpool(backend.store.head, workspace):
            raise HTTPException(409, f'there is a workspace "{workspace}": choose another name')
        given = Upload(workspace, name, content, reading)
        read = await to_thread.run_sync(_convert, given, limiter=_ONE_AT_A_TIME)
        if not read.sources:
            why = ": ".join(read.problems[0]) if read.problems else f"{name} holds no events"
            raise HTTPException(400, why)
        records = await to_thread.run_sync(
            publishing.append,
            backend,
            rights,
            workspace,
            read.body,
            token,
            limiter=backend.appending,
        )
    receipt = await publishing.applied(backend, workspace, records, token)
    rejected = [(read.sources[each["index"]], each["message"]) for each in receipt["rejected"]]
    problems = read.problems + rejected
    return {
        "applied": receipt["applied"],
        "notes": read.notes,
        "problems": problems[:MAX_PROBLEMS],
        "problem_count": len(problems),
    }


def _convert(given: Upload) -> Converted:
    """Turn the file into events, in a child process."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _PROGRAM],
            input=pickle.dumps(given),
            stdout=subprocess.PIPE,  # its standard error is the service's log
            timeout=LONGEST_CONVERSION,
            check=True,
        )
    except subprocess.SubprocessError:
        raise HTTPException(
            422,
            f"{given.name} could not be read, perhaps for the time or memory that it takes: "
            "use driftline publish",
        ) from None
    answer: Converted | Refusal = pickle.loads(done.stdout)
    if isinstance(answer, Refusal):
        raise HTTPException(*answer)
    return answer
