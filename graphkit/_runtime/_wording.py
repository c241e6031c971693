"""Phrases for messages. Nothing is imported here, so that the command can start at once."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
