"""The errors that users are meant to see, kept in parts so that each interface can word them for itself."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dtaflow.schemas.advice import TERMINAL, Audience, choices_of, options_in, word_advice


@dataclass(frozen=True)
class Place:
    """Where in the user's files a problem is. Each part is None where it does not apply."""

    file: str | None = None
    sheet: str | None = None
    row: int | None = None
    column: str | None = None
    cell: str | None = None

    def __str__(self) -> str:
        within = f"cell {self.cell}" if self.cell else self.row and f"row {self.row}"
        parts = [self.file, self.sheet and f"sheet {self.sheet}", within, self.column and f"column {self.column}"]
        return ", ".join(part for part in parts if part)


class DtaflowError(Exception):
    """A problem that the user can put right.

    `problem` says what is wrong. It may quote the user's own text, so it is never reworded. `advice` is our own text,
    and names options in braces, as `dtaflow.schemas.advice` describes.
    """

    def __init__(
        self,
        problem: object = "",
        *details: object,
        code: str = "error",
        place: Place | None = None,
        advice: str = "",
        option: str | None = None,
        choices: Sequence[str] = (),
    ) -> None:
        super().__init__(problem, *details)
        self.problem, self.code, self.place, self.advice = str(problem), code, place or Place(), advice
        self.option = option or next(iter(options_in(advice)), None)
        self.choices = tuple(choices) or choices_of(self.option)
        self.audience: Audience = TERMINAL

    def __str__(self) -> str:
        message = f"{self.problem} {word_advice(self.advice, self.audience)}".strip()
        return f"{self.place}: {message}" if str(self.place) else message


class TransientError(DtaflowError):
    """A failure that may pass by itself, such as a file held open or a network share that dropped."""


@contextlib.contextmanager
def worded_for(audience: Audience) -> Iterator[None]:
    """Have any error that is raised inside word its advice for this audience."""
    try:
        yield
    except DtaflowError as error:
        error.audience = audience
        error.args = (str(error),)
        raise
