"""The formats of near-field scans: one module each, told apart by their content."""

from hpcopt.formats.scans import delimited, feko, hfss, matlab, nec, npz, robot
from hpcopt.formats.scans.request import Block, Request
from hpcopt.formats.table import MAX_BYTES, read_lines
from hpcopt.formats.text import read_bytes

_HEAD = 512

# A test of the first bytes or of the lines, and the reader. The first that passes is taken.
_BINARY_FORMATS = (
    (matlab.recognises, matlab.read),
    (npz.recognises, npz.read),
)
_TEXT_FORMATS = (
    (delimited.is_plain, delimited.read_plain),
    (robot.recognises, robot.read),
    (feko.recognises, feko.read),
    (hfss.is_fld, hfss.read_fld),
    (hfss.is_nfd, hfss.read_nfd),
    (nec.recognises, nec.read),
)


def read_blocks(request: Request) -> list[Block]:
    """What the file holds at the job's frequency."""
    head = read_bytes(request.path, MAX_BYTES, _HEAD)
    for recognises, read_binary in _BINARY_FORMATS:
        if recognises(head):
            return read_binary(request)
    lines = read_lines(request.path)
    return next((read for test, read in _TEXT_FORMATS if test(request, lines)), delimited.read)(request, lines)
