"""How a desk heads its list of trades, and the words that it writes under those headings."""

import re

from creditpde.io.tables.dates import date_readings
from creditpde.io.tables.grid import Cell, cell_text, folded
from creditpde.io.tables.labels import CURRENCY, TIER, is_tenor, is_term
from creditpde.io.tables.money import MONEY_AFFIX, SCALE, is_money
from creditpde.io.tables.numbers import is_number
from creditpde.io.tables.roles import Role, words

_PROTECTION = r"(?:of )?(?:prot(?:ection|\.)?|cds)"
_BUYS, _SELLS = (
    r"buys?|buyer|bought|buying|purchased?|kauf|achat|compra",
    r"sells?|seller|sold|selling|written|verkauf|vente|venta",
)
_LEG = r"(?:fixed|premium|coupon)(?: leg)?"
# "Long" alone is protection on one desk and risk on the next, and "pay" may be of either leg, so neither is here.
_SIDES = {
    "buyer": words(
        rf"({_PROTECTION} )?({_BUYS})( {_PROTECTION})?|b|long {_PROTECTION}|short (credit )?risk|pay(er)? {_LEG}"
    ),
    "seller": words(
        rf"({_PROTECTION} )?({_SELLS})( {_PROTECTION})?|s|short {_PROTECTION}|long (credit )?risk|rec(eiver?)? {_LEG}"
    ),
}
_UNSURE_SIDES = words(r"long|short|l|pay(er)?|rec(eiver?|v)?|p|r")
is_called_cds = words(r".*(cds|credit ?default|single.?name|snac|stec).*")
is_no = words(r"no?|false|none")


def side_of(cell: Cell, heading: str = "") -> str | None:
    """What we did with the protection. A heading such as "Protection" or "Fixed leg" completes a "Long" or a "Pay"."""
    text = re.sub(r"[_\s-]+|(?<=[a-z])(?=[A-Z])", " ", cell_text(cell))
    subjects = re.findall(r"protection|risk|fixed|premium leg", folded(heading).replace("_", " "))
    for phrase in (text, *(f"{text} {subject}" for subject in subjects[-1:])):
        for side, says in _SIDES.items():
            if says(phrase):
                return side
    return None


def may_be_side(cell: Cell) -> bool:
    return side_of(cell) is not None or _UNSURE_SIDES(cell)


def _is_side_in_words(cell: Cell) -> bool:
    """A lone B may be a rating, and a lone S a seniority."""
    return len(cell_text(cell)) > 1 and side_of(cell) is not None


def _is_label(cell: Cell) -> bool:
    return not date_readings(cell) or is_number(cell)


REFERENCE = Role(
    "reference",
    "referenceentity referencename referenceentityname refentity refname legalentityid underlying underlier "
    "issuer obligor reference ticker entity entityname name credit redcode referenzschuldner",
    hint=r"^(ref(erence)?(ent|name|obligor|credit)|underlying)",
)
SELLER = Role(
    "seller",
    "counterparty counterpartyname cpty cptyname cp ctpy counterpartyid cptyid seller protectionseller dealer bank "
    "kontrahent contrepartie",
)
NETTING_SET = Role(
    "netting_set",
    "nettingset nettingsetid nettingsetname nettingagreement nettingagreementid nettinggroup nettingid netset ns nsid "
    "masteragreement masteragreementid isdamasteragreement isdamaster isdaagreement isdaid agreement agreementid "
    "agreementref agreementno agreementname csaid netting nettable",
    _is_label,
    hint=r"netting(?!.*(date|type))|^(isda|master)(?!.*(def|date|type|version|year))",
    telling=words(r"(ns|isda|csa|netting ?set)[-_ ]?\d+|(ns|isda|netting ?set)[-_]\w+.*"),
)
THRESHOLD = Role("collateral_threshold", "collateralthreshold csathreshold threshold", is_money, affix=MONEY_AFFIX)
SIDE = Role(
    "side",
    "side buysell boughtsold buyorsell bs buyerseller direction protection protectionside protectiondirection "
    "ourside position longshort payreceive payrec risk fixedleg premiumleg kaufverkauf sens",
    may_be_side,
    hint=r"buy|bought|sell|sold|side$|direction|protection",
    telling=_is_side_in_words,
)
# Terms that we do not model. A trade with another value than these is not valued as if it had them.
FIXED_TERMS = {
    Role(
        "product",
        "stratatradetype product producttype instrument instrumenttype tradetype",
        lambda cell: not may_be_side(cell),
    ): (
        words(r"(?!.*(index|indices|cdx|itraxx|tranche|option|swaption|basket|ftd|ntd|nth|bond|cln|trs|irs|fra\b)).*"),
        "is not a CDS on one name",
    ),
    Role("status", "status tradestatus state"): (
        words(r"(?!.*(cancel|terminat|unwound|void|dead|delet|closed|inactive|novated out|reject)).*"),
        "is not the status of a live trade",
    ),
    Role("frequency", "frequency paymentfrequency couponfrequency payfreq freq"): (
        words(r"p?3 ?m(onths?)?|q|qtrly|qtr|quarterly|4"),
        "is not quarterly, as the coupons that we value are",
    ),
    Role("day_count", "daycount daycountconvention daycounter dcc"): (
        words(r"(a|act|actual)[ /_]*360.*"),
        "is not ACT/360, as the coupons that we value are",
    ),
}
ROLES = (
    Role(
        "id",
        "id tradeid trade tradeno tradenumber traderef tradereference dealid deal dealno dealref ticket ticketid uti "
        "# no ref reference",
    ),
    REFERENCE,
    SELLER,
    Role(
        "buyer",
        "buyer protectionbuyer",
        lambda cell: not may_be_side(cell) and not words(r"y(es)?|no?|true|false|[01]")(cell),
    ),
    Role(
        "maturity",
        "maturitydate enddate scheduledterminationdate scheduledtermination terminationdate expirydate expirationdate "
        "matdate maturity expiry end maturityyears maturitymonths yearstomaturity remainingtenor remainingterm "
        "residualmaturity falligkeit echeance",
        is_term,
        hint=r"^matur",
    ),
    Role(
        "tenor",
        "tenor term originaltenor originalterm tenoryears tenoryrs termyears tenormonths termmonths laufzeit",
        is_term,
        telling=is_tenor,
    ),
    Role(
        "coupon_bp",
        "coupon couponrate fixedrate runningcoupon fixedcoupon cpn kupon dealspread contractspread contractualspread "
        "runningspread tradespread",
        is_number,
        hint=r"coupon(?!.*(date|freq|amount|accru))|^(spread|premium|rate|strike)$",
    ),
    Role(
        "notional",
        "currentnotional notional notionalamount notionalamt tradenotional nominal nominalamount faceamount face",
        is_money,
        hint=r"^(amount|principal|size)$",
        affix=MONEY_AFFIX,
    ),
    SCALE,
    SIDE,
    Role(
        "start",
        "start startdate effectivedate effective effdate protectionstartdate accrualstartdate",
        is_term,
        hint=r"^(protection)?(start|effective|begin)(?!.*(notional|rate|spread|coupon))",
    ),
    Role(
        "trade_date",
        "tradedate dealdate tradedon traded executiondate inceptiondate inception transactiondate "
        "opendate opened dealt executed bookingdate handelstag",
        date_readings,
    ),
    Role(
        "valuation_date", "valuationdate asofdate asof cobdate cob reportdate businessdate positiondate", date_readings
    ),
    CURRENCY,
    TIER,
    NETTING_SET,
    THRESHOLD,
    *FIXED_TERMS,
)
REQUIRED = ("reference", "seller", "maturity or tenor", "coupon_bp", "notional")
