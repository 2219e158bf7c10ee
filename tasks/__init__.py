"""The stages of a run: tables in, tables out. All reading and writing happens here."""
