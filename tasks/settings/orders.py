"""Settings of which orders are held, and of how open orders count."""

from lotwise.tasks.settings.section import Section


class OrderSettings(Section):
    pass
