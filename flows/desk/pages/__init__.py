"""A function for each page, and for each form that a page posts."""
