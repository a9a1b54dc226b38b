"""What staff do to a day: its jobs, its withdrawal and its documents."""

from uuid import UUID

from fastapi import APIRouter, Response

from app.dashboard.formats import for_people
from app.dashboard.forms import chosen_file
from app.dashboard.pages.days import show_day
from app.dashboard.visit import SignedIn, Submitted
from app.market import documents, submission
from app.market.routes import download
from app.market.schemas import AnswerByHand
from app.platform.web import DayInPath
from app.settlement.export import export_day
from app.settlement.routes.settlements import Version
from app.workflow import jobs
from app.workflow.schemas import EvaluationOptions, JobOut

router = APIRouter()

_DAY = "/pools/{pool_id}/days/{day}"


@router.post(f"{_DAY}/bid")
def bid(visit: SignedIn, pool_id: UUID, day: DayInPath) -> Response:
    visit.pool(pool_id)  # a refusal may name the gate, in the pool's zone
    with visit.button(None) as response:
        jobs.start_job(visit.session, visit.caller, pool_id, day, "bid", visit.now)
    return response


@router.post(f"{_DAY}/evaluate")
def evaluate(visit: SignedIn, form: Submitted, pool_id: UUID, day: DayInPath) -> Response:
    with form.attempt(visit.session):
        options = form.parse(EvaluationOptions)
        jobs.start_job(visit.session, visit.caller, pool_id, day, "evaluate", visit.now, options)
        return visit.done(None)
    visit.caller.require("aggregator")
    return show_day(visit, pool_id, day, {"evaluate": form})


@router.post(f"{_DAY}/withdraw")
def withdraw(visit: SignedIn, pool_id: UUID, day: DayInPath) -> Response:
    visit.pool(pool_id)
    with visit.button("The bids are withdrawn.") as response:
        if not submission.withdraw(visit.session, visit.caller, pool_id, day, visit.now).confirmed:
            visit.done("The withdrawal is on its way. The bids stand until the market acknowledges it.")
    return response


@router.get("/jobs/{job_id}")
def job_progress(visit: SignedIn, job_id: UUID) -> JobOut:
    """For the script that moves a progress bar."""
    return JobOut.model_validate(jobs.get_job(visit.session, visit.caller, job_id))


@router.post("/jobs/{job_id}/cancel")
def cancel_job(visit: SignedIn, job_id: UUID) -> Response:
    with visit.button(None) as response:  # the day's page says who cancelled it, and what stands
        jobs.cancel_job(visit.session, visit.caller, job_id, visit.now)
    return response


@router.get(f"{_DAY}/export")
def export(visit: SignedIn, pool_id: UUID, day: DayInPath, version: Version = None) -> Response:
    file = export_day(visit.session, visit.caller, pool_id, day, version)
    headers = {"Content-Disposition": f'attachment; filename="day-{day}-v{file.version}.json"'}
    return Response(file.model_dump_json(), 200, headers, "application/json")


@router.get("/documents/{document_id}")
def download_document(visit: SignedIn, document_id: UUID) -> Response:
    return download(documents.get_document(visit.session, visit.caller, document_id))


@router.post(f"{_DAY}/documents")
def upload_document(visit: SignedIn, form: Submitted, pool_id: UUID, day: DayInPath) -> Response:
    visit.caller.require("aggregator")
    visit.pool(pool_id)
    with form.attempt(visit.session, blame="file"):
        document = documents.upload_document(
            visit.session, visit.caller, pool_id, chosen_file(form), visit.now
        )
        if document.status == "set_aside":
            said, tone = f"The document is kept, but was set aside. {document.reason}", "warn"
        else:
            said = " ".join([f"The {document.kind} for {document.day} is applied.", *document.warnings])
            tone = "warn" if document.warnings else "good"
        return visit.done(for_people(said), tone=tone)
    return show_day(visit, pool_id, day, {"document": form})


@router.post(f"{_DAY}/documents/{{document_id}}/answer")
def answer_document(
    visit: SignedIn, form: Submitted, pool_id: UUID, day: DayInPath, document_id: UUID
) -> Response:
    visit.caller.require("aggregator")
    with form.attempt(visit.session):
        documents.answer_by_hand(
            visit.session, visit.caller, document_id, form.parse(AnswerByHand), visit.now
        )
        return visit.done("The answer is recorded.")
    return show_day(visit, pool_id, day, {str(document_id): form})
