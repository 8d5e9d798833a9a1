"""How fixed and sliding windows are written: SIZE or SIZE:STEP."""

import re

from tailscan.errors import UserError
from tailscan.genome.assemblies import MAX_POSITION

MAX_OVERLAP = 100
_UNITS = {"": 1, "k": 10**3, "m": 10**6}


def _bases(text: str) -> float:
    match = re.fullmatch(r"(\d{1,12}(?:\.\d+)?(?:e\+?\d\d?)?)([km]?)(?:bp?)?", text)
    return round(float(match[1]) * _UNITS[match[2]], 6) if match else 0.0


def size_and_step(text: object) -> tuple[int, int]:
    """In bases. Each may be written as 50000, 50,000, 50kb or 0.05Mb."""
    parts = [_bases(part) for part in re.sub(r"[\s,_]", "", str(text).lower()).split(":")]
    if len(parts) > 2 or not all(1 <= n <= MAX_POSITION and n.is_integer() for n in parts):
        raise UserError(f"cannot read the windows {text!r}; write SIZE or SIZE:STEP, as 100kb:50kb")
    size, step = int(parts[0]), int(parts[-1])
    if step > size:
        raise UserError(f"windows {text}: a step above the size would leave variants out. Lower it")
    if size > MAX_OVERLAP * step:
        raise UserError(
            f"windows {text}: each variant would lie in more than the limit of {MAX_OVERLAP} "
            "windows. Take a longer step"
        )
    return size, step
