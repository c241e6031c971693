"""The ``graphkit`` command."""
