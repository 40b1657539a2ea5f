"""The JSON API. docs/web.md describes it."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request
from pydantic import BaseModel, ConfigDict

from sequencer.record.schema import Label
from sequencer.version import VERSION
from sequencer.web.access.gate import visitor_of
from sequencer.web.control import Operator, Order
from sequencer.web.site import Site
from sequencer.web.threads import on_own_thread

_MOST_POINTS = 20_000


class _Body(BaseModel):
    # A misspelt key must not start a run with the default in its place.
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)


class _Start(_Body):
    workflow: str
    channel: str | None = None
    params: dict[str, str] = {}
    battery: str | None = None
    brand: str = ""
    model: str = ""
    serial: str = ""
    comment: str = ""
    start_at: str | None = None
    stop_at: str | None = None
    allow_low: bool = False


class _Continue(_Body):
    answer: str | None = None


class _Set(_Body):
    values: dict[str, str]


def api_routes(site: Site) -> APIRouter:
    """A route that is not `async` runs on a thread."""
    router = APIRouter(prefix="/api/v1")

    async def operator_of(request: Request) -> Operator:
        return Operator(site, visitor_of(request))

    Driving = Annotated[Operator, Depends(operator_of)]

    @router.get("/status")
    async def status() -> Any:
        return {"version": VERSION, "runs": [sighting.as_json() for sighting in site.live()]}

    @router.get("/workflows")
    def workflows() -> Any:
        return {"workflows": site.library.names()}

    @router.get("/runs")
    def runs(q: str = "") -> Any:
        return {"runs": [entry.as_json() for entry in site.history(q)]}

    @router.get("/runs/{run_id}")
    def run(run_id: str) -> Any:
        recorded, sighting = site.run(run_id), site.sighting(run_id)
        return recorded.summary() | {
            "id": run_id,
            "status": site.status(run_id, recorded.info.source, recorded.info.status),
            "events": [asdict(event) for event in recorded.events],
            "live": sighting and sighting.as_json(),
        }

    @router.get("/runs/{run_id}/samples")
    def samples(
        run_id: str,
        from_s: float | None = None,
        to_s: float | None = None,
        points: Annotated[int, Query(ge=8, le=_MOST_POINTS)] = 2000,
    ) -> Any:
        curve = site.run(run_id).curve(from_s, to_s, points=points)
        columns = curve.astype(object).where(curve.notna(), None).to_dict("list")
        return {"samples": curve.attrs["samples"], "thinned": curve.attrs["thinned"], "columns": columns}

    @router.post("/runs", status_code=201)
    def start(body: _Start, operator: Driving) -> Any:
        label = Label(body.brand, body.model, body.serial, body.comment)
        order = Order(**body.model_dump(exclude=set(vars(label))), label=label)
        return {"id": operator.start(operator.request(order))}

    @router.post("/runs/{run_id}/resume")
    def resume(run_id: str, operator: Driving) -> Any:
        return {"id": operator.start(operator.request_to_resume(run_id))}

    @router.post("/runs/{run_id}/continue")
    def go_on(run_id: str, operator: Driving, body: _Continue | None = None) -> Any:
        return {"message": operator.steer(run_id, "continue", answer=body and body.answer)}

    @router.post("/runs/{run_id}/set")
    def change(run_id: str, body: _Set, operator: Driving) -> Any:
        return {"message": operator.steer(run_id, "set", values=body.values)}

    def plain(command: str) -> Callable[..., Any]:
        def steer(run_id: str, operator: Driving) -> Any:
            return {"message": operator.steer(run_id, command)}

        return steer

    for command in ("pause", "skip", "stop"):
        router.post(f"/runs/{{run_id}}/{command}")(plain(command))

    @router.post("/off")
    async def off(operator: Driving) -> Any:
        confirmed, message = await on_own_thread(operator.stop_everything)
        return {"confirmed": confirmed, "message": message}

    return router
