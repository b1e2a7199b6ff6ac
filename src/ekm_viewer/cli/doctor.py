"""ekm-viewer doctor. It imports no library but click, so that it runs when others are broken."""

import json
from dataclasses import asdict

import click

from ekm_viewer.cli.command import Command
from ekm_viewer.doctor.examination import examine

_MARKS = {"fact": "", "failed": "FAILED"}


@click.command(cls=Command, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--quality",
    "preset",
    type=click.Choice(["auto", "software", "medium", "high"], case_sensitive=False),
    default="auto",
    help="The preset to check. auto, the default, looks at the renderer.",
)
@click.option("--no-window", is_flag=True, help="Open no window, even if there is a display.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def doctor(preset: str, no_window: bool, as_json: bool) -> None:
    """Check that this machine draws correctly, and print a report to share.

    The report holds no path, user name or key of yours. If a check fails, the status is 1.
    """
    records = []
    for section, findings in examine(preset, opens_window=not no_window):
        records += [{"section": section, **asdict(finding)} for finding in findings]
        if not as_json:
            click.echo(section.capitalize())
            for one in findings:
                click.echo(f"  {_MARKS.get(one.status, one.status):<8}{one.name:<16}{one.text}")
    failed = dict.fromkeys(one["section"] for one in records if one["status"] == "failed")
    if as_json:
        click.echo(json.dumps({"passed": not failed, "findings": records}, indent=2))
    elif failed:
        click.echo(f"Failed: {', '.join(failed)}. If nothing above mends it, report all of this.")
    else:
        click.echo("No check failed.")
    if failed:
        raise SystemExit(1)
