"""How much one post may hold. Each limit is far above a real one."""

MAX_ROWS = 600_000  # more than a year of one-minute steps
MAX_COLUMNS = 1_000
MAX_POOL_COLUMNS = 6_500  # in a file for many DERs: three for each of the largest pool's
MAX_CELLS = 2_000_000
MAX_CELL_CHARACTERS = 2_000
MAX_WORKBOOK_BYTES = 64 * 2**20  # once unpacked
MAX_WORKBOOK_EXTRAS = 50_000  # styles, names, merged cells and all else that is no cell
MAX_SHEETS = 50
MAX_SPAN_HOURS = 5 * 366 * 24
