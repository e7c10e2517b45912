"""What the columns of logs, panels and long tables are usually called.

Each pattern matches a whole name after `name_words`: lower case, with spaces between its words.
"""

import re

from clusterprism.tables.names import name_words
from clusterprism.tables.table import Column

_TAG = r"(?:id|no|nr|num|number|nummer|numero|número|n°|#|code|key|ref|uuid|name|e ?mail)"


def _identifying(things: str) -> re.Pattern[str]:
    return re.compile(rf"(?:\w+ )?(?:{things})(?: unique)? ?{_TAG}|(?:{_TAG} (?:del? |du )?|id)?(?:{things})")


PERSON = _identifying(
    "customer|cust|client|cliente|kunden?|klant|user|member|buyer|shopper|visitor|guest|donor|subscriber"
    "|account|card|loyalty(?: card)?|player|patient|subject|subj|participant|respondent|resp"
    "|person|individual|student|employee|household|hh|firm|company"
)
BARE_ID = re.compile(r"id|idcode|id code|pid|uid|cid|identifier|uuid|e ?mail(?: address)?|nr")
OTHER_ID = re.compile(rf".+ {_TAG}|id .+")
ORDER = _identifying(
    "order|invoice|receipt|transaction|trans|txn|basket|bill|booking|purchase|sale|session|ticket|rechnungs?"
    "|bestell(?:ung)?|beleg|bon|auftrags?|commande|facture|factura|pedido|ordine|fattura"
)
NOT_THE_BUYER = re.compile(
    r".*(?:product|produ[ki]t|item|arti[ck]|sku|stock|ean|store|shop|branch|filiale|zip|post|plz|phone).*"
)
DATE = re.compile(
    r".*(?:date|datum|fecha|timestamp|zeit).*|data(?: .*)?|(?:.* )?(?:time|day|when|at|ts|dt|tag|jour)"
)
NOT_THE_EVENT = re.compile(
    r".*(?:birth|dob|geburt|ship|deliver|liefer|due|sign ?up|regist|join|expir|since).*"
)
PERIOD = re.compile(
    r"(?:\w+ )?(?:year|yr|wave|period|quarter|month|week|round|visit|occasion|season|session|time ?point)"
    r"|decade|semester|time|t|days?|jahr|welle|monat|année|annee|año|anno|ano|periodo|période"
)
# A series laid out by year and month, or by age and year, is no panel.
CALENDAR = re.compile(r".*\b(?:w?days?|weekday|mon|months?|hours?|minutes?|age|episode)\b.*")
AMOUNT = re.compile(
    r"(?:.* )?(?:amount|amt|total|revenue|sales|spend|spent|turnover|paid|montant|importe?o?"
    r"|bedrag|valor)(?: .*)?"
    r"|.*(?:betrag|umsatz|summe|gesamt).*|dollars|euros|pounds"
    r"|(?:order|purchase|basket|line|transaction|payment|invoice|monetary|dollar|euro|net|gross) value"
)
LOOSE_AMOUNT = re.compile(r"value|wert|sum|cost|payment|net|gross|netto|brutto|eur|usd|gbp")
NOT_THE_AMOUNT = re.compile(
    r".*\b(?:tax|vat|mwst|discount|disc|rabatt|shipping|freight|fee|tip|refund\w*)\b.*"
)
QUANTITY = re.compile(
    r"(?:.* )?(?:quantity|qty|units|pieces|menge|anzahl|stück|quantit[éeà]|qt[ée]|cantidad|quantidade|aantal)"
    r"(?: .*)?|(?:n |num |number of )?(?:items|articles|products)"
)
PRICE = re.compile(r".*(?:price|preis|prix|precio|prezzo|preço|prijs).*|unit cost")
REFUND = re.compile(
    r"(?:is |was )?(?:refund(?:ed)?|return(?:ed)?|credit note|cancell?(?:ed|ation)|chargeback|retoure|storno"
    r"|storniert|gutschrift|rückgabe|erstattung|retour|remboursement|avoir|devoluci[oó]n|reembolso)(?: flag)?"
)
NAMES = re.compile(
    r"(?:\w+ )?(?:variable|var|indicator|measure|metric|attribute|feature|question|item|key|parameter"
    r"|series|test|field|analyte|frage|merkmal)(?: (?:name|code|id|text))?|name"
)
VALUES = re.compile(
    r"(?:\w+ )?(?:value|val|score|answer|response|result|rating|reading|wert|antwort|valeur|valor)"
)


def is_called(pattern: re.Pattern[str], column: Column) -> bool:
    """A unit in brackets, as in "Amount (EUR)", is no part of the name."""
    return bool(pattern.fullmatch(name_words(re.sub(r"[(\[].*[)\]]|[€$£]", " ", column.name))))
