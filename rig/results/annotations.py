"""What a procedure adds to its test beside the values: steps, attachments and links."""

from pydantic import BaseModel, Field

from rig.results.verdicts import Outcome

#: Begins the path of every attached file in a run's folder.
ATTACHED = "raw/attached-"


class Named(BaseModel):
    """A label or a parameter."""

    name: str
    value: str


class ProcedureStep(BaseModel):
    """A named part of a procedure, as `allure.step` marks it."""

    title: str
    parameters: list[Named] = []
    parent: int | None = Field(None, description="the index of the step that holds it")
    measurements_before: int = Field(0, description="how many values the test had when it began")
    outcome: Outcome = Field(Outcome.ABORTED, description="how its block ended")
    message: str = ""
    started_s: float = Field(0.0, description="from the start of the test")
    duration_s: float = 0.0


class Attachment(BaseModel):
    """A file that a procedure has kept as evidence."""

    name: str
    #: The pattern keeps a record from leading a report to a file outside its folder.
    file: str = Field(pattern=rf"^{ATTACHED}[A-Za-z0-9_.-]+$")
    media_type: str
    step: int | None = Field(None, description="the index of the step in which it was made")


class Link(BaseModel):
    """A link from a test to a requirement, a ticket or any other page."""

    url: str
    name: str = ""
    kind: str = "link"
