"""The base of the commands that the entry point runs."""

from typing import Any

import click

from ekm_viewer.base.errors import unforeseen


class Command(click.Command):
    """click takes an `EOFError` for the end of a prompt's input, and says only "Aborted!". No
    command prompts, so here it is a fault, and is told with its cause."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as cause:
            raise unforeseen("The command", cause) from cause
