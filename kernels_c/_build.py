"""cffi build script. The binding declares whatever the headers in include/ declare."""

import re
import sysconfig
from pathlib import Path

from cffi import FFI

ROOT = Path(__file__).parent
CALLBACKS = """
extern "Python" int bw_python_classify(void *, const bw_window *);
extern "Python" void bw_python_send(void *, const uint8_t *, size_t);
"""


def compiler_flags(platform: str) -> list[str]:
    """For the compiler that builds extensions on `platform`, as sysconfig names it."""
    if platform.startswith("win"):
        # Microsoft's compiler knows C99's `restrict` only from its C11 mode on.
        return ["/std:c11", "/O2", "/utf-8"]
    if platform.startswith("mingw_x86_64") and "llvm" not in platform and "clang" not in platform:
        # GCC does not align Windows's stack for the AVX values that it puts there.
        return ["-O3", "-g0", "-Wa,-muse-unaligned-vector-move"]
    return ["-O3", "-g0", "-fvisibility=hidden"]


def _in_dependency_order(headers: list[Path]) -> list[Path]:
    ordered: list[Path] = []

    def visit(header: Path) -> None:
        if header not in ordered:
            for name in re.findall(r'#include "(.+)"', header.read_text("utf-8")):
                visit(header.with_name(name))
            ordered.append(header)

    for header in headers:
        visit(header)
    return ordered


def _declarations(header: Path) -> str:
    """The header less what cffi cannot parse: every directive but integer constants."""
    text = re.sub(r"/\*.*?\*/", "", header.read_text("utf-8"), flags=re.DOTALL)
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    text = re.sub(r"#define .*\\\n(.*\\\n)*.*", "", text)
    # The compiler lays out what the table of findings declares.
    text = text.replace("BW_FINDINGS(BW_AS_MEMBER)", "...;").replace(
        "BW_FINDINGS(BW_AS_NUMBER)", ""
    )
    constant = re.compile(r"#define \w+ +-?(0x[0-9A-Fa-f]+|\d+) *$")
    return "\n".join(
        line for line in text.splitlines() if not line.startswith("#") or constant.match(line)
    )


_headers = _in_dependency_order(sorted((ROOT / "include").glob("*.h")))
builder = FFI()
builder.cdef("\n".join([*map(_declarations, _headers), CALLBACKS]))
builder.set_source(
    "beatwise.kernels._core",
    "".join(f'#include "{header.name}"\n' for header in _headers),
    sources=sorted(str(path) for path in (ROOT / "src").rglob("*.c")),
    include_dirs=[str(ROOT / "include")],
    extra_compile_args=compiler_flags(sysconfig.get_platform()),
)
