"""Every item's terms and offers, with the defaults filled in."""
