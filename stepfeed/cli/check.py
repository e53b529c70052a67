"""`stepfeed check`."""

from stepfeed.cli import options
from stepfeed.cli.terminal import show, show_table, tell


def check(
    source: options.PlantSource = options.DEFAULT_PLANT,
    influent: options.Influent = None,
    settings: options.Settings = None,
) -> None:
    """Show how a plant is understood, without running it."""
    from stepfeed.plant import describe

    plant = options.load_plant(source, settings, influent=influent)
    for section in describe(plant):
        show(section.title, style="bold")
        show_table(section.header, section.rows, figures=False)
    for note in plant.forcing.notes:
        tell(f"Warning: {note}", style="yellow")
