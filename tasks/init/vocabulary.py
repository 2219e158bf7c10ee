"""What headers and values tend to say, as patterns over plain words without case or accents."""

PRICE = r"price|preis|prix|precio|preco|prezzo|prijs|\bcena|cost|kosten|value|wert|valor|цена|价"
MONEY = (
    rf"{PRICE}|revenue|umsatz|amount|\bamt\b|betrag|importe|montant|profit|margin|discount|rabatt|"
    r"\b(eur|usd|gbp|inr|tax|vat|gst|mwst|iva|rate|mrp|fees?|cogs|total|subtotal|money)\b|"
    r"balance|сумма|金额"
)
PEOPLE = (
    r"gender|customer|\bcust\b|client|kunde|buyer|member|guest|patient|e ?mail|phone|"
    r"address|street|\b(city|zip|post(al)? ?code|first name|last name|surname|user|server)\b|"
    r"billing|\b(bill|ship|sold) to\b|shipping|recipient|contact|cashier|employee|staff|"
    r"sales ?(person|man|rep)|manager|account|party|\bcard\b|pan suffix"
)
DOCUMENT = (
    r"order|invoice|receipt|ticket|transaction|\b(txn|trans|doc|bill|line|row|index|seq|po)\b|"
    r"document|voucher|beleg|rechnung|auftrag|pedido|factura|commande|batch|\blot\b|serial|tracking"
)
CALENDAR = (
    r"\b(year|yr|month|week|weekday|day|hour|time|quarter|season|period|jahr|monat|woche|"
    r"wochentag|tag|ano|mes|dia|annee|mois|jour|dow|kw)\b|holiday|weekend"
)
CLASSES = (
    r"categ|kategor|group|gruppe|grupo|famil|class|\b(type|typ|tipo|brand|dept|line|status|state|"
    r"size|colou?r|unit|uom|tags?|url|image|weight|channel|method|currency|country|region)\b|"
    r"department|segment|modifier|option|\bnotes?\b|comment|promo|coupon"
)
# Headers that say nothing, and what may stand beside the sales without being any.
NO_ITEMS = (
    r"^(extra|other|misc|custom|col|column|field|attr|attribute|filler|unused|unnamed|id|no)\b|"
    r"\b(id|code|temp|temperature|weather|rain|humidity|sum|all|count|open|closed)\b"
)
SITE = (
    r"store|shop|branch|warehouse|\bwhse?\b|filial|\bsite\b|outlet|depot|location|\bplant\b|"
    r"\b(werk|plnt)\b|tienda|sucursal|magasin|\bloja|negozio|sklep|магазин|门店"
)
NO_SITE = (
    r"\b(item|type|size|area|bin|shelf|storage|format|open|state|country|region|sqft|cluster)\b"
)

ITEM = (
    r"(item|\bart\b|\bartn|arti[ck]|articol|\bprod|material|\bmat\b|\bpart\b|goods|towar|\bware\b|"
    r"\bmodel\b|\bdrug|medicine|\bdish\b|barang|urun|товар|номенклатура|商品|产品|品名|单品)"
)
_CODE = (
    r"(\b(id|no|nr|nbr|num|cd|key|ref)\b|number|nummer|numero|cod(e|igo|ice)?\b|kod|#|(id|no|"
    r"nr)$|код|编)"
)
NAME = (
    r"name|desc|\bbez|title|text|\bnom|detail|designation|libelle|nazwa|omschrijving|"
    r"наименование|名"
)
_QUANTITY = (
    r"(quant|qty|\bqte|\bqtd|\bqta|menge|anzahl|ilosc|cantid|aantal|antal|jumlah|miktar|\badet|"
    r"количество|数量|销量)"
)
_PIECES = r"(\bunits\b|\bpcs\b|pieces|stuck|\bstk\b|unidades|\b(count|cnt)\b|\bitems\b)"
_SOLD = r"(sold|sale|\bnet\b|verkauf|\bvk\b|vendid|vendu|venta|absatz)"
_SECOND_HAND = r"parent|vendor|supplier|manufacturer|\b(old|alt|master|mfr)\b"
DATE = (
    r"(dat[eauo]|\bdt\b|\bdat\b|dat$|fecha|\bday\b|\btag\b|jour|dzien|time|week|tarih|tanggal|"
    r"дата|日)"
)
COUNTED = f"{_QUANTITY}|{_PIECES}"
AMOUNT = f"{_QUANTITY}|{MONEY}"
LINE_NUMBER = r"^(item|pos|position)( no| number| #)?$"

# For each column, patterns from the most telling to the least. A header has the rank of its first.
RANKS = {
    "date": (
        r"^date$",
        rf"^(?=.*(sale|sold|transaction|\btxn|business|verkauf|venta|vente))(?=.*{DATE}|.* (at|"
        r"on)$)",
        r"^(datum|fecha|data|day|date ?time|timestamp|week)$",
        r"order|invoice|purchase|posting|\bbill|receipt|placed|beleg|rechnung|bestell|pedido|"
        r"factur",
        r"creat|opened",
        r"^(?!.*(deliver|ship|dispatch|paid|payment|fulfil|closed|complet|settle|due|liefer|"
        r"entrega))",
        r"",
    ),
    "sku": (
        r"^sku$",
        rf"^(?!.*({NAME}|{_SECOND_HAND})).*sku|^stock ?(code|no|number)$|^artikelnummer$",
        rf"^(?!.*({NAME}|{_SECOND_HAND}|{DOCUMENT}))(?=.*({ITEM}|variant))(?=.*{_CODE})|артикул",
        r"\b(ean|gtin|upc|plu|isbn|asin|pzn|jan)\b|bar ?code",
        rf"^{ITEM}\w*$",
        rf"^(?=.*({ITEM}|sku))(?=.*({NAME}))|^(menu|line) ?item$",
        rf"^(p )?(code|kod|codigo|ref|reference)$|{ITEM}|sku|desc|\bbez|title|\w name$|libelle|"
        r"nazwa",
        r"",
    ),
    "sold": (
        r"^quantity$",
        rf"^(?=.*({_QUANTITY}|{_PIECES}|\bunit\b))(?=.*{_SOLD})",
        rf"^{_QUANTITY}\w*$|^\w+s sold$",
        rf"^(?!.*(deliver|ship|invoic|bill|fulfil)).*{_QUANTITY}",
        _QUANTITY,
        rf"{_PIECES}|volume|sold|demand|absatz|consum|usage",
        r"^(\w+ )?sales$|^amount$",
        r"",
    ),
    "held": (
        r"^quantity$",
        r"on ?hand|\b(soh|qoh)\b|physical|unrestr",
        r"(current|closing|ending|actual|in) (stock|inventory|qty|quant)|^(stock|inventory)$|"
        r"bestand",
        rf"stock|inventory|availab|verfugbar|existencia|estoque|voorraad|^{_QUANTITY}\w*$|balance",
        rf"{_QUANTITY}|{_PIECES}",
        r"",
    ),
    "supplier": (r"^supplier$", r"supplier|vendor|lieferant|fournisseur|proveedor|fornecedor"),
    "unit_price": (
        r"^unit price$",
        r"cost|purchas|\bbuy|wholesale|\bek\b|einkauf|achat|compra|supplier|vendor|\bnet",
        r"price|preis|prix|precio|preco|prijs|\brate\b",
    ),
    "pack_size": (r"(pack|case|carton|box) ?(size|qty|quantity|pack)|per (case|pack|box)|\bvpe\b",),
    "moq": (r"\bmoq\b|min(imum)? order (qty|quantity)|mindest\w*menge",),
    "lead_time_days": (r"(lead ?time|lieferzeit).*(days|tage)",),
}
# The ranks from which a header names the item and is not its code, and says little or nothing.
SKU_NAMED, SKU_VAGUE = 4, 6

_NO_AMOUNT = (
    rf"^(?!.*({COUNTED})).*({_CODE}|{CALENDAR})|\bper\b|\b(min|max|pack|case|avg|average|"
    r"percent|pct)\b|reorder"
)
# Headers that a column never has.
NEVER = {
    "date": r"birth|\bdob\b|expir|updat|modif|cancel|refund|return|sign ?up|regist|export|print",
    "sku": rf"{AMOUNT}|{CALENDAR}|^(?!.*{ITEM}).*({SITE}|device|terminal|register)",
    "sold": rf"{_NO_AMOUNT}|stock\b(?! (qty|quant))|on hand|inventory|return|refund|cancel|void|"
    r"\bto (deliver|invoice)|remain|\bopen\b|back ?order|receiv|availab|forecast|"
    r"opening|closing",
    "held": rf"{_NO_AMOUNT}|sold|sales|order|reserv|commit|incoming|safety|opening|alert|unavail",
    "supplier": rf"sku|{ITEM}|{MONEY}|mail|phone|address",
    "unit_price": r"retail|\bsell|\bsales?\b|\b(rrp|msrp|vk|total|tax|vat)\b|ship|freight|"
    r"order cost",
}
# A column that splits an item that has only a name.
VARIATION = (
    r"^(?!pack|case|store|table|party)(\w+ )?(variante?|variation|size|taille|talla|taglia|grosse)"
    r"( name| title)?$"
)

KIND_OF_ROW = (
    r"\b(type|typ|tipo|kind|event|movement|direction|transaction|vorgang|soort|rodzaj)\b|"
    r"(beleg|buchungs|vorgangs|bewegungs)art|typ$|sale or return"
)
MOVEMENT_TYPE = (
    r"^(?!.*\b(id|no|nr|num|number|doc\w*)\b).*"
    r"(\bmou?v(\b|[ei]m)|\b(mvt|mvmt|bwa|bwart|cmv|tmv)\b|beweg|\bruch|hareket|движ|移动)"
)
STATUS = r"status|\b(state|stato|etat|stan|durum)\b|estado|statut|situa[cç]"
VOID_FLAG = r"\bvoid(ed)?\b|cancel+(ed|ad[oa])|^is cancel|storn|deleted|an+ul+(ad|at|e)"
RETURN_FLAG = r"^(is )?(a )?(return|refund|credit note|retoure)( flag| yn| credit note)?$"
# Whole values.
YES = r"true|t|yes|y|1|x|ja|wahr|si|sí|oui"
NOT_SOLD = (
    r"(order |wc-)?(cancel+ed|cancel+ation|cancel|void|voided|failed|declined|rejected|deleted|"
    r"draft|quote|quotation|estimate|pro ?forma( invoice)?|storn\w+|annul\w+|anul\w+|"
    r"cancel+a[dt][oa]|angebot|entwurf|abgebrochen|fehlgeschlagen|devis|brouillon|échouée?|"
    r"presupuesto|cotización|borrador|fallid[oa]|orçamento|preventivo|geannuleerd|offerte)"
    r"( by .*| order| ?[-:(].*)?"
)
# A document that bills goods, and the others in which the same goods stand again, or ours do.
BILLED = r"(sales |tax )?invoice|cash sale|line item|rechnung|facture|factura|fattura"
BESIDE_BILLED = (
    r"(sales|purchase|transfer) order|(item )?fulfil+ment( line)?|delivery note|item receipt|"
    r"purchase invoice|shipping line|auftrag|lieferschein|bon de livraison|albarán"
)
NO_NAME = r"none|null|n/a|\(blank\)"
NOT_DEMAND = (
    r"(stock |inventory |goods )?(purchase|receipt|received|receive|in|inbound|restock|transfer|"
    r"adjustment|waste|damage|count|opening)( (in|out|order|balance|stock))?|"
    r"tip|gratuity|fee|shipping|tax|discount|payment|service charge|"
    r"wareneingang|umlagerung|versand\w*"
)
SALE = (
    r"(pos |stock )?(sales?|sold|out|outbound|issue|product|item|line item)|"
    r"verkauf|venta|vente|venda|vendita"
)
RETURN = (
    r"(sales? |customer )?(refund|return|credit( note| memo)?)( line)?|cash refund|retoure?|"
    r"gutschrift|(rück)?erstattung|rückgabe|remboursement|avoir|devolu(ci[oó]n|ção)|reembolso|"
    r"nota (de|di) cr[eé]dito|rimborso|reso|terugbetaling|zwrot"
)
