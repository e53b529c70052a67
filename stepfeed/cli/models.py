"""`stepfeed models`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from stepfeed.cli.terminal import show, show_table
from stepfeed.errors import InputError


def models(
    name: Annotated[str | None, Argument(metavar="NAME", help="A library model, such as D+G, or a model file.")] = None,
    write: Annotated[Path | None, Option(metavar="FILE", help="Write the model to this file, to edit.")] = None,
) -> None:
    """List the model library, or show one model's matrix, parameters and balance check."""
    from stepfeed.models import digestion, listing, load_model

    if name is None:
        if write:
            raise InputError("There is no model to write.", "Name one: stepfeed models D+G --write mine.toml")
        tables = listing.library_overview()
        pairing = "Join an AOB part to a heterotroph part with +, as in: stepfeed run --set model.name=D+G"
        closing = f"{listing.SCORECARD_NOTE}\n\n{pairing}"
    elif write:
        listing.write_model(load_model(name), write)
        tables, closing = [], f'Wrote {write}. Use it with: stepfeed run --set "model.name={write.absolute()}"'
    else:
        model = digestion.adm1() if name.casefold() == "adm1" else load_model(name)
        show(f"{model.name}\n", "bold")
        show_table((), [(model.document.description,)], figures=False)
        tables, closing = listing.model_tables(model), f"Every process conserves {listing.conserved_in_words(model)}."
    for title, headings, rows in tables:
        show(title, "bold")
        show_table(headings, rows, figures=False)
    show(closing)
