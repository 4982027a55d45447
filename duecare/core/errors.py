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
        self.problem = problem
        self.file = file
        self.line = line
        self.field = field
        place = [
            None if file is None else str(file),
            None if line is None else f"line {line}",
            None if field is None else f"field '{field}'",
        ]
        where = ", ".join(part for part in place if part)
        super().__init__(f"{where}: {problem}" if where else problem)


def check_version(found: object, version: int, file: PathLike[str], line: int | None = None) -> None:
    """Refuse a stored file whose `format_version` is not the one that this duecare reads."""
    if found != version:
        advice = "; upgrade duecare" if isinstance(found, int) and found > version else ""
        problem = f"this duecare reads version {version}, got {found!r}{advice}"
        raise InputError(problem, file=file, line=line, field="format_version")
