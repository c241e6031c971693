"""How a failure reaches the user: one line, and exit code 2."""

from typing import Any

import click

from graphkit_cli._terminal import say

BAD_INPUT = 2
INTERRUPTED = 130


class Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except BrokenPipeError:
            raise  # click ends quietly when the reader has gone.
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        except click.UsageError as error:
            cause = error.format_message()
        except ValueError as error:
            cause = str(error)
        except MemoryError as error:
            cause = f"out of memory. {error}"
        except KeyboardInterrupt:
            say("graphkit: interrupted before there was an answer.", err=True)
            context.exit(INTERRUPTED)
        say(f"graphkit: error: {cause}", err=True)
        context.exit(BAD_INPUT)
