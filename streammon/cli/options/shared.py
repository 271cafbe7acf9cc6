"""The parameters that mean the same in every command that has them."""

from typing import Annotated

from typer import Argument

from streammon.app.options import RunOptions
from streammon.batch.options import ANALYSIS_OPTIONS, NULL_OPTIONS, READ_OPTIONS, STRETCH_OPTIONS
from streammon.core.options import Given, Group, options_of
from streammon.monitor.settings import Settings

Sources = Annotated[
    list[str] | None,
    Argument(
        metavar="SOURCE",
        show_default=False,
        help="driver[:target][,option=value...], such as truerng, serial:/dev/ttyUSB0,baud=9600, "
        "gmc:/dev/ttyUSB0, file:capture.bin, -, os, sim,seed=1 or mqtt://host/station. "
        "Without one, the one known device that is plugged in.",
    ),
]

SESSION_OPTIONS = options_of(RunOptions, Settings, group=Group.SESSION)

LiveGroup = Annotated[Given, options_of(RunOptions, Settings, group=Group.LIVE)]
SessionGroup = Annotated[Given, SESSION_OPTIONS]
NullGroup = Annotated[Given, NULL_OPTIONS]
ReadingGroup = Annotated[Given, READ_OPTIONS]
StretchGroup = Annotated[Given, STRETCH_OPTIONS]
AnalysisGroup = Annotated[Given, ANALYSIS_OPTIONS]
