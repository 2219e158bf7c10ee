"""This week's decisions: the one list that the desk, the report, the terminal and notices show."""
