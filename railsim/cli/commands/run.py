import shlex
from typing import Any

import click

from railsim.cli.common import announcing_compilation, json_option, overrides_from, print_json, say, set_option


@click.command("run", short_help="Run a vehicle along a track, into a result file.")
@click.argument("scenario", required=False)
@click.option("--speed", metavar="V", help='In m/s, or with a unit: "57.6 km/h".')
@click.option("--solver", metavar="NAME", help="The backend of TANG at the recorded steps; see `railsim list`.")
@click.option("--steps", type=int, metavar="N", help="The number of recorded steps.")
@click.option("--duration", metavar="T", help="The simulated time, in s.")
@set_option
@click.option("-o", "--output", metavar="FILE", help="The result file. By default a free name under output/.")
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
@click.option("--resume", is_flag=True, help="Go on with the unfinished run in FILE, with the settings that it holds.")
@json_option
def command(
    scenario: str | None,
    speed: str | None,
    solver: str | None,
    steps: int | None,
    duration: str | None,
    assignments: tuple[str, ...],
    output: str | None,
    force: bool,
    resume: bool,
    as_json: bool,
) -> None:
    """Run SCENARIO, a built-in name or a TOML file, with exact contact on every wheel. The default is metro-curve."""
    from railsim.cli.progress import progress_bar
    from railsim.studies.run import plan_run, run_scenario

    flags = {"speed": speed, "contact.solver": solver, "steps": steps, "duration": duration}
    loaded, path = plan_run(scenario, overrides_from(assignments, flags), output, force=force, resume=resume)
    for note in loaded.notes:
        say(note)
    with announcing_compilation(), progress_bar(loaded.name) as progress:
        run = run_scenario(loaded, path, force=force, resume=resume, progress=progress)

    from railsim.cli.summary import summary_lines
    from railsim.studies.summary import summarise

    with run:
        summary = summarise(run)
    if as_json:
        print_json(summary)
    else:
        click.echo("\n".join(summary_lines(summary)))
        say(_next_command(summary))


def _next_command(summary: dict[str, Any]) -> str:
    peak = summary["largest"]["pressure"] or summary["largest"]["wheel_load"]
    place = f"--step {peak['step']} --wheel {peak['wheel']}"
    return f"Try next: railsim inspect {shlex.quote(summary['file'])} {place} --save patch.png"
