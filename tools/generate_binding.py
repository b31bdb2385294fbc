"""Write the cffi binding's C source from the public header, so that the two cannot drift. CMake runs this."""

import re
import sys
from pathlib import Path

from cffi import FFI


def declarations(include_folder: Path) -> str:
    """The parts that cabinpulse.h includes, in its order, and python_api.h, without their preprocessor lines."""
    parts = re.findall(r'#include "(.+)"', (include_folder / "cabinpulse.h").read_text())
    parts.append("../python_api.h")
    return "\n".join(re.sub(r"(?m)^#.*$", "", (include_folder / part).read_text()) for part in parts)


if __name__ == "__main__":
    ffi = FFI()
    ffi.cdef(declarations(Path(sys.argv[1])))
    ffi.set_source("cabinpulse.core._native", '#include "cabinpulse.h"\n#include "../python_api.h"')
    ffi.emit_c_code(sys.argv[2])
