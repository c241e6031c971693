from graphkit.estimators._mvu import Search, Space

__all__ = ["Search", "Space"]
