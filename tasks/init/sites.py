"""Two exports must name their sites alike. Where they cannot, all sites are planned as one."""

from collections import Counter

from lotwise.tasks.init.export import Export, read_export


def are_at_odds(sales: Export, stock: Export) -> bool:
    """Whether some rows of either could not be given a site that the other knows."""
    sold, held = ({site for _, site in export.series} for export in (sales, stock))
    named = (sold | held) - {""}
    if len(named) < 2 or not sales.series or not stock.series:
        return False
    if sold == {""} or (sold - {""} and held - {""} and sold.isdisjoint(held - {""})):
        return True
    sites = Counter(sku for sku, site in {*sales.series, *stock.series} if site)
    unplaced = [sku for sku, site in (*sales.series, *stock.series) if not site and sites[sku] > 1]
    # A stray row is an error of its own, and no reason to give up the sites.
    return len(unplaced) > 0.05 * len(sites)


def is_pooled(export: Export) -> bool:
    return "location" in export.guessed and export.wanted.source.columns["location"] == ""


def pooled(export: Export) -> Export:
    if {site for _, site in export.series} == {""}:
        return export
    wanted = export.wanted.with_source(columns=export.wanted.source.columns | {"location": ""})
    return read_export(export.files, wanted, {*export.guessed, "location"})
