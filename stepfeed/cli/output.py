"""Where a command's files go, and the writing of them."""

from pathlib import Path
from typing import TYPE_CHECKING

from stepfeed.cli.terminal import progress_bar, tell
from stepfeed.files import held_open, require_writable

if TYPE_CHECKING:
    import xarray as xr

    from stepfeed.plant import Plant


def output_folder(plant: "Plant", out: Path | None) -> Path:
    """The folder for the results, tried now so that no run is wasted on one that cannot be written."""
    folder = out or Path("outputs", plant.slug)
    require_writable(folder)
    if names := held_open(folder):
        tell(
            f"Warning: Another program has {', '.join(names)} open in {folder}. Close it before the run ends.", "yellow"
        )
    return folder


def write_outputs(result: "xr.Dataset", folder: Path, *, report: bool, streamed: Path | None = None) -> str:
    """Write the result's files, and return a sentence that says where they are."""
    from stepfeed.results.folder import write_folder

    with progress_bar("Writing the results"):
        if report:
            from stepfeed.report import write_report
        paths = write_folder(result, folder, write_report if report else None, streamed)
    if (figures := folder / "figures").is_dir():
        from stepfeed.report.drawing import remove_outdated

        remove_outdated(figures, current={path.stem for path in paths if path.parent == figures})
    names = dict.fromkeys(path.relative_to(folder).parts[0] for path in paths)
    return f"Wrote {', '.join(names)} in {folder}"
