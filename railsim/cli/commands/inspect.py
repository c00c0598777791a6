import shlex
from typing import TYPE_CHECKING, Any

import click

from railsim.cli.common import announcing_compilation, json_option, print_json, say
from railsim.cli.steps import Choice, choose, needs_step, step_options

if TYPE_CHECKING:
    from railsim.contact.patch import Patch


@click.command("inspect", short_help="Summarise a run, or look at a wheel's contact at one step.")
@click.argument("path", metavar="RUN.h5")
@step_options
@click.option("--save", metavar="PICTURE", help="Write a .png, .svg or .pdf: of the step, or else of the histories.")
@click.option("--show", is_flag=True, help="Open a window with a slider and arrow keys.")
@json_option
def command(path: str, save: str | None, show: bool, as_json: bool, **options: Any) -> None:
    """Summarise the run in RUN.h5. With --step, --time or --distance, give the contact patches of one wheel there."""
    from railsim.results.run import open_run
    from railsim.studies.inspection import require_steps
    from railsim.views.files import picture_format

    if save is not None:
        picture_format(save)
    with open_run(path) as run:
        choice = choose(run, options)
        if choice.step is None and choice.element_size is not None and not show:
            raise needs_step("--element-size")
        if show or save is not None:
            require_steps(run)
        if show:
            from railsim.views.window import require_screen

            require_screen(run)
        patches = [] if choice.step is None else choice.patches()
        if choice.step is None:
            _print_summary(choice, as_json, advise=save is None and not show)
        else:
            _print_step(choice, choice.step, patches, as_json)
        if save is not None:
            _save(choice, patches, save)
        if show:
            _show(choice)


def _print_summary(choice: Choice, as_json: bool, advise: bool) -> None:
    from railsim.cli.summary import summary_lines
    from railsim.studies.summary import summarise

    run, summary = choice.run, summarise(choice.run)
    if as_json:
        print_json(summary)
        return
    click.echo("\n".join(summary_lines(summary)))
    if advise and run.steps:
        say(
            f"For a contact add --step (0 to {run.steps - 1}) and --wheel ({run.wheels[0]} to {run.wheels[-1]}); "
            f"for all steps in a browser: railsim report {shlex.quote(str(run.path))}"
        )


def _print_step(choice: Choice, step: int, patches: "list[Patch]", as_json: bool) -> None:
    from railsim.studies.inspection import wheel_state
    from railsim.views.files import printable
    from railsim.views.readings import motion_line, patch_numbers, place_line, reading_rows, source_line

    state, numbers = wheel_state(choice.run, step, choice.wheel), [patch_numbers(patch) for patch in patches]
    if as_json:
        print_json({**state, "solved_again": choice.solved_again, "patches": numbers})
        return
    click.echo(printable(f"{state['scenario']}: {place_line(state)}"))
    click.echo(motion_line(state))
    click.echo(source_line(patches, choice.solved_again) + (". On the rail, in the patch frame:" if patches else "."))
    heads = [["", *(f"patch {number + 1}" for number in range(len(patches))), ""]] if len(patches) > 1 else []
    for label, *cells, unit in heads + reading_rows(numbers):
        click.echo(f"  {label:26}{''.join(cell.rjust(10) for cell in cells)}  {unit}".rstrip())


def _save(choice: Choice, patches: "list[Patch]", path: str) -> None:
    from railsim.views.figures import save_figure

    if choice.step is None:
        from railsim.views.run import plot_run

        figure = plot_run(choice.run, choice.wheel)
    else:
        from railsim.views.scene import Scene
        from railsim.views.step import plot_step

        with announcing_compilation():
            figure = plot_step(Scene(choice.run, choice.wheel), choice.step, patches, choice.solved_again)
    say(f"Wrote {save_figure(figure, path)}")


def _show(choice: Choice) -> None:
    from railsim.views.window import Window

    with announcing_compilation():
        window = Window(choice.run, choice.wheel, choice.step or 0, choice.element_size)
        window.figure.show()
