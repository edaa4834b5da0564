"""``tailhouse risk``."""

from typing import Annotated

import typer

from ...warehouse.errors import TailhouseError
from ...warehouse.home import Home
from .options import FormatOption, HomeOption, OutputOption
from .query import chosen_format, write_result

_NO_ANSWER = "There are no forecasts yet. Run `tailhouse run`; if you have, `tailhouse status` says what is wrong."
_NO_STUDY = "No study in tailhouse.toml covers that. Add it to a study's symbols, and run `tailhouse run`."


def risk(
    subjects: Annotated[list[str] | None, typer.Argument(help="Symbols or portfolios. Default: all.")] = None,
    study: Annotated[list[str] | None, typer.Option(help="Only this study; may be repeated.")] = None,
    level: Annotated[float | None, typer.Option(help="The tail probability. Default: 0.01, or the nearest.")] = None,
    form: FormatOption = None,
    output: OutputOption = None,
    home: HomeOption = None,
) -> None:
    """Show the next VaR and ES by the recommended model, with its grade."""
    from ...warehouse.storage.catalog import connect
    from ..terminal.answer_table import answer_lines
    from ..terminal.answers import answer_frame, read_answers

    folder, chosen = Home.find(home).require(), chosen_format(form, output)
    with connect(folder) as warehouse:
        answers = read_answers(warehouse, folder, subjects or (), study or (), level)
        if not answers.rows:
            raise TailhouseError(_NO_ANSWER if answers.waiting else _NO_STUDY)
        if chosen == "table":
            print("\n".join(answer_lines(answers)))
        else:
            warehouse.register("_answers", answer_frame(answers))
            write_result(warehouse, warehouse.sql("FROM _answers"), chosen, output)
