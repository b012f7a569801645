"""Where a table of patients starts and ends, in any format that has rows of cells.

A reader gives rows of cell texts, numbered from 1, and uses the parts in this order:

    header = find_header(first_rows, file_pass)  # the first `searched_rows(file_pass.data)`
    positions = file_pass.locate(header.cells, f"{origin} {header.first}")
    edges = Edges(file_pass, header.cells, origin)
    patients = edges.body(filled_rows_after_header_last)
    yield from edges.reported(batches_made_of(patients))

A row is skipped only for what it shows itself, beside the header. Other patients' rows can lead
to a warning or a refusal, and never to a row being skipped.
"""

from party.data.files.edges.judge import AnyRow, Row
from party.data.files.edges.names import Header, find_header, searched_rows
from party.data.files.edges.table import Edges

__all__ = ["AnyRow", "Edges", "Header", "Row", "find_header", "searched_rows"]
