"""The cost of refusing a small workbook that unpacks to a great deal: `python -m benchmarks.workbooks`.

Each is read in a process of its own, whose memory is capped. The baseline is openpyxl without the checks.
"""

import io
import random
import resource
import subprocess
import sys
import time
import zipfile
from collections.abc import Iterator

from openpyxl import Workbook, load_workbook

from app.files.errors import FileError
from app.files.rows import read_sheet
from benchmarks.report import duration, print_table

SHEET, STYLES, BOOK = "xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/workbook.xml"
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
ANOTHER_SHEET = f'<sheet xmlns:r="{RELATIONS}" name="a" sheetId="2" r:id="rId1"/>'
EXTRA_MEMORY_MB, MOST_CPU_S = 256, 20


def padded(part: str, before: str, filler: str, count: int, *, packs_well: bool = True) -> bytes:
    """A workbook of one row, with `count` fillers put into one of its parts."""
    book, plain, result = Workbook(), io.BytesIO(), io.BytesIO()
    book.worksheets[0].append(["2025-04-12T00:00Z", 1])
    book.save(plain)
    noise = "" if packs_well else f"<!--{random.Random(0).randbytes(len(filler) * count // 80).hex()}-->"
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            text = source.read(name).decode()
            target.writestr(
                name, text.replace(before, filler * count + noise + before) if name == part else text
            )
    return result.getvalue()


def workbooks(count: int = 1_000_000) -> Iterator[tuple[str, bytes]]:
    yield "Styles", padded(STYLES, "</cellXfs>", "<xf/>", count)
    yield "Styles, padded to pack badly", padded(STYLES, "</cellXfs>", "<xf/>", count, packs_well=False)
    yield "Sheets", padded(BOOK, "</sheets>", ANOTHER_SHEET, count // 200)
    yield "Merged cells", padded(SHEET, "</worksheet>", '<mergeCell ref="A1:B2"/>', count, packs_well=False)
    yield "Cells in one row", padded(SHEET, "</row>", "<c/>", 4 * count, packs_well=False)


def read_capped(checked: bool) -> None:
    content = sys.stdin.buffer.read()
    with open("/proc/self/statm") as sizes:  # noqa: PTH123
        cap = int(sizes.read().split()[0]) * resource.getpagesize() + EXTRA_MEMORY_MB * 2**20
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_CPU_S, MOST_CPU_S))
    began = time.process_time()
    try:
        if checked:
            read_sheet(content)
        else:
            list(load_workbook(io.BytesIO(content), read_only=True).worksheets[0].values)
        outcome = "read"
    except FileError as error:
        outcome = f"failed with {type(error.__cause__).__name__}" if error.__cause__ else "refused"
    except (MemoryError, SyntaxError):  # lxml reports a lack of memory as an error of syntax
        outcome = "out of memory"
    print(f"{outcome}, {duration(time.process_time() - began)}")


def cost(content: bytes, way: str) -> str:
    command = [sys.executable, "-m", "benchmarks.workbooks", way]
    printed = subprocess.run(command, input=content, capture_output=True, check=False).stdout
    return printed.decode().strip() or "killed at a cap"


def main() -> None:
    rows = (
        [name, f"{len(data) / 1000:,.0f} kB", cost(data, "ours"), cost(data, "plain")]
        for name, data in workbooks()
    )
    title = (
        f"Workbooks with a vast number of something, given {EXTRA_MEMORY_MB} MB and {MOST_CPU_S} CPU seconds"
    )
    print_table(title, ["Of what", "File", "Our reader", "Baseline: openpyxl alone"], rows)


if __name__ == "__main__":
    if sys.argv[1:] in (["ours"], ["plain"]):
        read_capped(sys.argv[1] == "ours")
    else:
        main()
