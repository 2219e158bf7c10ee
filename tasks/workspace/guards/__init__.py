"""The guards that meet every order: a run's, a buyer's edit, and one placed by hand."""
