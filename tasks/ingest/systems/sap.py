"""SAP's lists, in English, German, Spanish, Portuguese and French.

A header has a long, a medium and a short text, and the list shows the one that fits its column.
"""

from collections.abc import Sequence

from lotwise.tasks.ingest.recipe import Name, Recipe, any_of

_MATERIAL = any_of(
    "Material; Material Number; Materialnummer; Número de material; MATNR; Article; Artikel; "
    "Artículo; External Long Material Number; Long Material Number; Material No.; Nº material"
)
_DESCRIPTION = any_of(
    "Material Description; Materialkurztext; Texto breve de material; Texto breve material; "
    "Descripción material; Désignation article; Artikelkurztext; MAKTX"
)
_PLANT = any_of("Plant; Plnt; Werk; Centro; Ce.; Cen.; Division; Div.; Site; Betrieb; WERKS")
_TYPE = any_of(
    "Movement Type; MvT; Mvt Type; Mvmt Type; Goods Movement Type; Bewegungsart; BwA; BewArt; "
    "Clase de movimiento; Clase movimiento; Cl.movimiento; Cl.mov.; CMv; Tipo de movimento; "
    "Tipo movimento; TMv; Code mouvement; BWART"
)
_POSTED = any_of(
    "Posting Date; Pstng Date; Postg Date; Post.Date; Buchungsdatum; Buch.dat.; Buchungsdat.; "
    "Fe.contabilización; Fecha de contabilización; Fecha contabiliz.; Fe.contab.; Fecha contab.; "
    "Data de lançamento; Data lançamento; Dt.lçto.; Date comptable; Date cpt.; BUDAT; BUDAT_MKPF; "
    "Document Date; Doc. Date; Belegdatum; Fecha de documento; Fecha doc.; Data do documento; "
    "Entry Date; Erfassungsdatum; Erfasst am; Fecha de entrada; Data de entrada"
)
_QUANTITY = any_of("Quantity; Menge; Cantidad; Quantidade; Quantité")
_BASE_UNIT = any_of(
    "Base Unit of Measure; Base Unit; Base UoM; BUn; Basismengeneinheit; BME; Basis-ME; "
    "Unidad medida base; Unidad de medida base; UMB; UM básica; Unid.medida básica; "
    "Unité de qté base; UQ; MEINS"
)
_ENTERED = any_of(
    "Qty in unit of entry; Quantity in Unit of Entry; Qty in Un. of Entry; Qty in UnE; "
    "Quantity in UnE; Menge in ErfassME; Menge in EME; Menge in Erfassungsmengeneinheit; "
    "Ctd.en UM entrada; Cantidad en UM entrada; Ctd.en UME; Cantidad en UME; Qtd. UM registro; "
    "Qtd.em UM registro; Qtd. UMR; Qté en unité saisie; Quantité en UQS; ERFMG"
)
_ENTRY_UNIT = any_of(
    "Unit of Entry; EUn; ErfassungsMngEinh; Erfassungs-ME; EME; Un.medida de entrada; UME; "
    "UM entrada; UM registro; UMR; Unité de saisie; UQS; ERFME"
)
_FREE = any_of(
    "Unrestricted; Unrestricted-Use Stock; Unrestricted Stock; Unrestricted use; Unrestr.; "
    "Frei verwendbar; Frei verw.; Libre utilización; Libre utiliz.; LibrUtiliz; Utilização livre; "
    "Utiliz.livre; A utilisation libre; Utilis. libre; LABST"
)
# Goods issues: to cost centres, projects, sales orders, assets, sales, orders, networks, any
# account, subcontractors, deliveries and consignment. A type's reversal is the next number.
_ISSUES = (201, 221, 231, 241, 251, 261, 281, 291, 543, 601, 633)
_FROM_CUSTOMERS = (651, 653, 655, 657)
DEMAND_TYPES = (*_ISSUES, *(kind + 1 for kind in _FROM_CUSTOMERS))
RETURN_TYPES = (*_FROM_CUSTOMERS, *(kind + 1 for kind in _ISSUES))


def _written(kinds: Sequence[int]) -> list[str]:
    return [f"{kind}{ending}" for kind in kinds for ending in ("", ".0")]


def _movements(quantity: Name, unit: Name) -> Recipe:
    return Recipe(
        "MB51 material documents",
        signs=[_MATERIAL, _TYPE, _POSTED, quantity],
        columns={
            "date": _POSTED,
            "sku": _MATERIAL,
            "description": _DESCRIPTION,
            "quantity": quantity,
            "unit": unit,
            "location": _PLANT,
        },
        keep={_TYPE: _written(DEMAND_TYPES)},
        returns={_TYPE: _written(RETURN_TYPES)},
        negate=True,
    )


SAP = (
    _movements(_QUANTITY, _BASE_UNIT),
    _movements(_ENTERED, _ENTRY_UNIT),
    Recipe(
        "MB52 warehouse stocks",
        "stock",
        signs=[_MATERIAL, _FREE],
        columns={"sku": _MATERIAL, "quantity": _FREE, "unit": _BASE_UNIT, "location": _PLANT},
        # A list marks its totals with stars.
        blanks=["*", "**", "***"],
    ),
)
