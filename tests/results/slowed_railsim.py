"""The railsim command, but crawling from step 60 on: a test that signals a run cannot come too late."""

import time

from railsim.cli.main import main
from railsim.results.writer import RunWriter

append = RunWriter.append


def append_slowly(writer, *step):
    time.sleep(0.5 * (writer.steps >= 60))
    append(writer, *step)


RunWriter.append = append_slowly  # also in a sweep's workers, which import the main module

if __name__ == "__main__":
    main()
