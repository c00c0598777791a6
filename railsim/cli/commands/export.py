from typing import Any

import click

from railsim.cli.common import say
from railsim.cli.steps import choose, needs_step, step_options


@click.command("export", short_help="Write a run's histories, or a patch's fields, as CSV.")
@click.argument("path", metavar="RUN.h5")
@step_options
@click.option("-o", "--output", metavar="FILE.csv", help="By default a free name under output/.")
@click.option("--force", is_flag=True, help="Replace FILE.csv if it exists.")
def command(path: str, output: str | None, force: bool, **options: Any) -> None:
    """Write the histories in RUN.h5 with a row for each step, of all wheels or of one --wheel.

    With --step, --time or --distance, write that wheel's patches instead, with a row for each element.
    Numbers are SI, and each heading gives its unit.
    """
    from railsim.results.run import open_run
    from railsim.studies.inspection import many_reads, require_steps
    from railsim.views.files import require_suffix, writing
    from railsim.views.tables import write_fields, write_histories

    require_suffix(output, "export writes CSV", (".csv", ".txt"))
    with open_run(path) as run, many_reads(run):
        require_steps(run)
        choice = choose(run, options)
        if choice.step is None and choice.element_size is not None:
            raise needs_step("--element-size")
        name = run.path.stem + ("" if choice.step is None else f"-{choice.wheel}-step-{choice.step}")
        with writing(output, force, f"{name}.csv") as (draft, target):
            if choice.step is None:
                write_histories(draft, run, options["wheel"])
            else:
                write_fields(draft, patches := choice.patches())
                if not patches:
                    say(f"Wheel {choice.wheel} has lifted off at step {choice.step}, so the table has no rows.")
    click.echo(target)
