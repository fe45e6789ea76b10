"""The formats of near-field scans: one module each, told apart by their content."""

from hpcopt.formats.scans import delimited, robot
from hpcopt.formats.scans.request import Block, Request
from hpcopt.formats.table import read_lines

# A test of the lines, and the reader. The first that passes is taken.
_TEXT_FORMATS = (
    (delimited.is_plain, delimited.read_plain),
    (robot.recognises, robot.read),
)


def read_blocks(request: Request) -> list[Block]:
    """What the file holds at the job's frequency."""
    lines = read_lines(request.path)
    return next((read for test, read in _TEXT_FORMATS if test(request, lines)), delimited.read)(request, lines)
