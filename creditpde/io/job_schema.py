"""The job file as a JSON Schema, for editors. It is made from the sections' own fields and docstrings.

It checks each key alone. Rules that tie keys together are left to the reading of the job.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, fields

from creditpde.book.job import SHARE_LIMITS, Book
from creditpde.contracts import CONTRACTS, Cds
from creditpde.docstrings import entries
from creditpde.io import book_file, history_file, job_file
from creditpde.io.market_sections import DISCOUNT_OPTIONS, HISTORY_OPTIONS, QUOTE_OPTIONS, TABLE_OPTIONS
from creditpde.io.quote_file import read_quotes
from creditpde.io.rate_file import read_discount_curve
from creditpde.io.sections import MOST_REFERENCES, PARTIES
from creditpde.job import Job, Solver
from creditpde.key_help import Schema, section_schema
from creditpde.market.environment import Market
from creditpde.models.kinds import KINDS, family_of
from creditpde.quoted import QuotedName
from creditpde.sections import Name
from creditpde.spec import Spec, number_schema
from creditpde.valuation.family import Family


def job_schema() -> Schema:
    """Of a job in any built-in model, or of a book."""
    families = {kind: family_of(kind) for kind in KINDS}
    named = {kind: family.name for kind, family in families.items() if family.name is not None}
    tables = {f"{kind}-model": _model_table(family) for kind, family in families.items()}
    tables |= {f"{kind}-name": name_table(name) for kind, name in named.items()}
    # A saved model brings its own kind, so without one the keys may be those of any model.
    unknown_kind = {
        "model": {"anyOf": [_ref(f"{kind}-model") for kind in families]},
        **_name_sections({"anyOf": [_ref(f"{kind}-name") for kind in named]}),
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "creditpde job file",
        "type": "object",
        "properties": _sections(),
        "additionalProperties": False,
        "required": ["model"],
        "allOf": [
            {"if": {"required": ["book"]}, "then": _book_rules(families), "else": _job_rules()},
            *({"if": _model_is(kind), "then": _rules_of(kind, family)} for kind, family in families.items()),
            {"if": {"properties": {"model": {"required": ["kind"]}}}, "else": {"properties": unknown_kind}},
        ],
        "$defs": tables,
    }


def market_table() -> Schema:
    return _with_keys(
        section_schema(Market),
        discount=_file("A file of discount factors, zero rates, or deposit and swap quotes, in place of `rate`."),
        **_reading_options("discount", DISCOUNT_OPTIONS, read_discount_curve),
        history=_file(
            "A file of past spreads, from which any spread volatility or correlation that is left out is estimated."
        ),
        **_reading_options("history", HISTORY_OPTIONS),
    )


def name_table(name: type[Name]) -> Schema:
    """With no key required, since a file of quotes or a book may supply it."""
    table: Schema = {**section_schema(name), "required": []}
    if not issubclass(name, QuotedName):
        return table
    spreads = table["properties"]["quotes_bp"]
    return _with_keys(
        table,
        quotes_bp={"description": spreads.pop("description"), "anyOf": [spreads, {"type": "string"}]},
        quotes=_file("A file of quotes, in place of those keys. It supplies `recovery` too, if the job does not."),
        **_reading_options("quotes", QUOTE_OPTIONS),
    )


def book_table() -> Schema:
    meanings = entries(Book.__doc__)
    defaults = {field.name: field.default for field in fields(Book) if field.default is not MISSING}
    keys = {
        "trades": _file("The table of trades: text or a workbook."),
        "pairs": {
            "description": "A file, or `[[book.pairs]]` entries, with `reference`, `seller` and any of `correlation`, "
            "`common_jump_share` and `collateral_threshold`.",
            "type": ["string", "array"],
        },
        "agreements": {
            "description": "The collateral agreement of each netting set: a file, `[[book.agreements]]` entries, or a "
            "table for each set.",
            "type": ["string", "array", "object"],
        },
        "own": {"description": meanings["own"], "type": "string"},
        **{
            key: {
                "description": meanings[key].partition(" Allowed:")[0],
                "default": defaults[key],
                **number_schema(*limits),
            }
            for key, limits in SHARE_LIMITS.items()
        },
        "recovery": section_schema(Name)["properties"]["recovery"]
        | {"description": "For any name whose quotes give none."},
        **_reading_options("trades", ("unit", *TABLE_OPTIONS)),
        **_reading_options("pairs", TABLE_OPTIONS),
        **_reading_options("agreements", TABLE_OPTIONS),
    }
    listed = {key: keys[key] for key in book_file.BOOK_KEYS}
    return {"type": "object", "properties": listed, "additionalProperties": False, "required": ["trades"]}


def calibration_table(settings: type[Spec]) -> Schema:
    table = section_schema(settings)
    if "history" not in table["properties"]:
        return table
    history = {
        "description": "A file of par spreads with a column of dates; or a table of them, in basis points by maturity, "
        "for each date or each time in years. Gaps are allowed.",
        "type": ["string", "object"],
    }
    return _with_keys(table, history=history, **_reading_options("history", history_file.OPTIONS))


def _sections() -> Schema:
    """What holds whatever the model. It is also all that some editors offer for completion."""
    meanings = entries(Job.__doc__) | {
        "book": "Makes the job a book of CDS, for `creditpde book`.",
        "names": "In a book, a table for any name: keys to add to its quotes, or the whole of a name that has none.",
    }
    market = _with_keys(
        market_table(),
        quotes=_file("In a book, the file with the quotes of the references and the dealers."),
        **_reading_options("quotes", QUOTE_OPTIONS),
    )
    model_keys = {"kind": {"description": "Which model.", "enum": list(KINDS)}, "file": _SAVED_MODEL}
    contract_keys = section_schema(Cds)["properties"]
    contract_keys["kind"] = {"description": "The type of contract.", "enum": list(CONTRACTS), "default": "cds"}
    known: dict[str, Schema] = {
        "market": market,
        "model": {"type": "object", "properties": model_keys, "anyOf": [{"required": [key]} for key in model_keys]},
        **_name_sections({"type": "object", "properties": name_table(QuotedName)["properties"]}),
        "contract": {"type": "object", "properties": contract_keys},
        "solver": section_schema(Solver),
        "calibration": {"type": "object"},
        "book": book_table(),
        "names": {"type": "object"},
    }
    return {key: known[key] | {"description": meanings[key]} for key in (*job_file.SECTIONS, *book_file.SECTIONS)}


def _job_rules() -> Schema:
    # A contract that gives no kind is a CDS.
    contracts = [
        {
            "if": {"properties": {"kind": {"const": kind}}, "required": [] if contract is Cds else ["kind"]},
            "then": section_schema(contract),
        }
        for kind, contract in CONTRACTS.items()
    ]
    market = {"propertyNames": {"enum": list(market_table()["properties"])}}
    return {
        "propertyNames": {"enum": list(job_file.SECTIONS)},
        "properties": {"contract": {"allOf": contracts}, "market": market},
    }


def _book_rules(families: Mapping[str, Family]) -> Schema:
    shared = [key for key in Cds.model_fields if key not in book_file.TRADE_KEYS]
    kinds = [kind for kind, family in families.items() if family.values_books]
    return {
        "propertyNames": {"enum": list(book_file.SECTIONS)},
        "properties": {
            "model": {"properties": {"kind": {"enum": kinds}}, "required": ["kind"]},
            "contract": {"propertyNames": {"enum": shared}},
        },
    }


def _rules_of(kind: str, family: Family) -> Schema:
    """The sections that depend on the model. `False` forbids one."""
    sections: Schema = {"model": _ref(f"{kind}-model"), **dict.fromkeys((*PARTIES, "calibration"), False)}
    if family.name is not None:
        from_file = {
            "anyOf": [
                {"required": ["quotes"]},
                {"properties": {"quotes_bp": {"type": "string"}}, "required": ["quotes_bp"]},
            ]
        }
        whole = {**_ref(f"{kind}-name"), "if": from_file, "else": {"required": section_schema(family.name)["required"]}}
        sections |= _name_sections(whole) | {"names": {"additionalProperties": _ref(f"{kind}-name")}}
    if family.calibration is not None:
        sections["calibration"] = calibration_table(family.calibration)
    return {"properties": sections}


def _model_table(family: Family) -> Schema:
    table = _with_keys(section_schema(family.model), file=_SAVED_MODEL)
    required = table.pop("required", [])
    return table | {"if": {"required": ["file"]}, "else": {"required": required}}


def _name_sections(name: Schema) -> dict[str, Schema]:
    basket = {"type": "array", "items": name, "minItems": 1, "maxItems": MOST_REFERENCES}
    return dict.fromkeys(PARTIES, name) | {"reference": {"if": {"type": "array"}, "then": basket, "else": name}}


def _reading_options(file_key: str, options: Iterable[str], reader: Callable[..., object] = read_quotes) -> Schema:
    """The keys, such as `quotes_unit`, that say how to read a file. They are the arguments of its reader."""
    shared, own = entries(read_quotes.__doc__), entries(reader.__doc__)
    return {
        f"{file_key}_{option}": {
            "description": shared[option] if "`read_quotes`" in own[option] else own[option],
            "type": ["object", "array", "string"] if option == "columns" else ["string", "integer"],
        }
        for option in options
    }


def _with_keys(table: Schema, /, **keys: Schema) -> Schema:
    return table | {"properties": table["properties"] | keys}


def _file(description: str) -> Schema:
    return {"description": description, "type": "string"}


def _ref(table: str) -> Schema:
    return {"$ref": f"#/$defs/{table}"}


def _model_is(kind: str) -> Schema:
    return {"properties": {"model": {"properties": {"kind": {"const": kind}}, "required": ["kind"]}}}


_SAVED_MODEL = _file("A saved model, from `creditpde calibrate --save`. Any other keys here replace the saved ones.")
