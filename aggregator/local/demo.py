"""The bundled survey, dealt out to three make-believe hospitals."""

from pathlib import Path

STUDY_FILE = Path(__file__).parents[1] / "data" / "diabetes.toml"
SURVEY_FILE = STUDY_FILE.with_name("nhanes_2017_adults.csv")
HOSPITALS = ("north", "central", "south")
CREDIT = (
    'The three "hospitals" are an arbitrary split of one public survey:\n'
    "NHANES 2017–2018, by the CDC's National Center for Health Statistics."
)


def write_hospitals(folder: Path) -> list[Path]:
    """Deal the survey's rows out in turn, and return the three files."""
    header, *rows = SURVEY_FILE.read_bytes().splitlines(keepends=True)
    files = [folder / f"{name}.csv" for name in HOSPITALS]
    for index, file in enumerate(files):
        file.write_bytes(header + b"".join(rows[index :: len(files)]))
    return files
