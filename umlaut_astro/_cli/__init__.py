"""The ``umlaut`` command: arguments, files and progress; no science."""
