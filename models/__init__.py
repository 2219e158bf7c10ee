"""Mathematics on arrays and frozen dataclasses. No files, settings or orchestration."""
