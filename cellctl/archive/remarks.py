"""What people may write on any run. No result rests on it."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from cellctl.runfile.run import Run
from cellctl.sdk.amendments import Amendment
from cellctl.sdk.options import Text
from cellctl.wording import MOST_REMARK

_Words = Annotated[str, StringConstraints(strip_whitespace=True), Field(min_length=1, max_length=MOST_REMARK)]


class Comment(Amendment):
    """Unlike other amendments, each stands beside those before it."""

    TITLE = "Comment"
    kind: Literal["comment"] = "comment"
    text: _Words
    by: Text = ""


class AbortReason(Amendment):
    TITLE = "Reason for the abort"
    REFUSAL = "was not aborted"
    kind: Literal["abort_reason"] = "abort_reason"
    text: _Words
    by: Text = ""


REMARKS: dict[str, type[Amendment]] = {each.name(): each for each in (Comment, AbortReason)}


def dated_comments(run: Run) -> list[tuple[str, str]]:
    """Those made during the run, and then those made after it."""
    during = [(f"{e.time_s:.0f} s of run time", e.message, e.data.get("by")) for e in run.events_of(Comment.name())]
    after = [(each["entered_at"], each["data"]) for each in run.amendments if each["data"]["kind"] == Comment.name()]
    during += [(when.replace("T", " "), data.get("text", ""), data.get("by")) for when, data in after]
    return [(when, f"{text} ({by})" if by else str(text)) for when, text, by in during]


def comments_in(run: Run) -> list[str]:
    return [text for _, text in dated_comments(run)]
