"""The manual's tables of job keys, made from the code. `make keys` rewrites them, and a test holds the pages to them.

A table stands under a line such as `<!-- keys of Firm besides QuotedName -->`.
"""

import re
from collections import defaultdict
from pathlib import Path

import creditpde as cp
from creditpde.contracts import CONTRACTS
from creditpde.io import job_schema
from creditpde.io.market_sections import DISCOUNT_OPTIONS, QUOTE_OPTIONS
from creditpde.key_help import keys_of, section_schema

DOCS = Path(__file__).parents[1] / "docs"
TABLE = re.compile(r"^(<!-- keys of (\w+)(?: besides (\w+))? -->\n\n)(?:\|.*\n)*", re.MULTILINE)
READING_OPTION = re.compile(
    rf"(discount|history|quotes|trades|pairs|agreements)_({'|'.join({*DISCOUNT_OPTIONS, *QUOTE_OPTIONS})})"
)
# These have keys in a file that their classes lack.
IN_A_FILE = {
    "Market": job_schema.market_table,
    "QuotedName": lambda: job_schema.name_table(cp.QuotedName) | {"required": ["recovery"]},
    "Book": job_schema.book_table,
    "HypercubeFit": lambda: job_schema.calibration_table(cp.HypercubeFit),
}


def keys(schema):
    return [key for key in keys_of(schema) if key.name != "kind"]


def cells(key):
    return [key.meaning, key.allowed, "Required" if key.required else key.default]


def section_rows(name, besides, page):
    schema = IN_A_FILE[name]() if name in IN_A_FILE else section_schema(getattr(cp, name))
    elsewhere = getattr(cp, besides).model_fields if besides else ()
    by_row = defaultdict(list)
    for key in keys(schema):
        if key.name not in elsewhere:
            option = READING_OPTION.fullmatch(key.name)
            by_row[f"{option[1]}_" if option else key.name].append(key)
    link = "../" * (page.parent != DOCS) + "market-files.md#options"
    yield ["Key", "Meaning", "Allowed", "Default"]
    for row, listed in by_row.items():
        rest = [f"[How to read]({link}) the file in `{row[:-1]}`.", "", ""] if row.endswith("_") else cells(listed[0])
        yield [", ".join(f"`{key.name}`" for key in listed), *rest]


def contract_rows():
    """A key that means the same in several contracts has one row."""
    kinds_of = defaultdict(list)
    for kind, contract in CONTRACTS.items():
        for key in keys(section_schema(contract)):
            kinds_of[key].append(kind)
    order = list(dict.fromkeys(key.name for key in kinds_of))
    yield ["Key", "Of", "Meaning", "Allowed", "Default"]
    for key in sorted(kinds_of, key=lambda key: order.index(key.name)):
        having, lacking = kinds_of[key], [kind for kind in CONTRACTS if kind not in kinds_of[key]]
        words, listed = ("All but ", lacking) if len(lacking) < 3 else ("", having)
        yield [f"`{key.name}`", words + ", ".join(f"`{kind}`" for kind in listed) if lacking else "All", *cells(key)]


def with_tables(page):
    """The page's text, with each table as the code has it."""

    def table(found):
        head, *rows = contract_rows() if found[2] == "contracts" else section_rows(found[2], found[3], page)
        lines = ["|" + "".join(f" {cell} |" if cell else " |" for cell in row) for row in (head, *rows)]
        return found[1] + "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]]) + "\n"

    return TABLE.sub(table, page.read_text("utf-8"))


PAGES = [page for page in sorted(DOCS.rglob("*.md")) if TABLE.search(page.read_text("utf-8"))]

if __name__ == "__main__":
    for page in PAGES:
        page.write_text(with_tables(page), "utf-8")
