"""The one error that bad input raises."""

from os import PathLike


class InputError(ValueError):
    """Something the user gave us is wrong. The message is one line: file, line, field, then the problem."""

    def __init__(
        self,
        problem: str,
        *,
        file: str | PathLike[str] | None = None,
        line: int | None = None,
        field: str | None = None,
    ) -> None:
        self.problem, self.file, self.line, self.field = problem, file, line, field
        place = [
            None if file is None else str(file),
            None if line is None else f"line {line}",
            None if field is None else f"field '{field}'",
        ]
        where = ", ".join(part for part in place if part)
        super().__init__(f"{where}: {problem}" if where else problem)
