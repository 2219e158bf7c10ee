"""Settings of where the input tables are and how they are written."""

from lotwise.tasks.settings.section import Section


class InputSettings(Section):
    pass
