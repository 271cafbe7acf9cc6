"""One session of an experiment: its sources, its conductor and its view."""

import logging
import threading
import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from streammon.app.options import ExperimentSetup, RunOptions
from streammon.app.programs import confirm_program, log_program
from streammon.app.runner import Runner
from streammon.app.sessions import engine_for
from streammon.core.notes import PlanNote, to_note
from streammon.core.platforms import join_command
from streammon.experiment.conductor import Conductor
from streammon.experiment.plan import Plan
from streammon.experiment.plan_file import PlanFile, is_counter
from streammon.experiment.primary_test import NO_CHANCE_LEVEL
from streammon.experiment.program import ProgramConductor
from streammon.experiment.schedule import SessionSchedule
from streammon.live.engine import Engine
from streammon.live.feeds import DriverFeed
from streammon.live.pace import is_stored
from streammon.live.warm_up import warm_up_kinds
from streammon.monitor.settings import Settings
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.readings import ALL_SOURCES
from streammon_drivers.registry import command_of, create_driver, only_known_device
from streammon_drivers.spec import parse_spec

if TYPE_CHECKING:
    from textual.app import App

    from streammon.web.server import DisplayServer

PUBLISH_SECONDS = 5.0
"""How long the first run waits for the broker to take the plan."""
SIMULATED = {"pulses": "sim,as=pulses,speed=1", "counts": "sim,as=counts,speed=1"}

PlanDisplay = Literal["page", "terminal", "program", "none"]
"""Where the participant sees the session."""

log = logging.getLogger(__name__)


def conduct(written: PlanFile, setup: ExperimentSetup, options: RunOptions) -> None:
    options = replace(options, publish_data=True)  # so that stimulus software can follow each trial
    plan = written.plan
    if plan.sound == "tone" and options.has_screen and not setup.display:
        raise InputError("The plan has a tone, which a terminal cannot play: add --display.")
    engine, schedule = _open(written, setup, options)
    conductor = Conductor(engine, schedule, options.trials)
    for warning in conductor.warnings:
        log.warning("%s", warning)
    runner = Runner(engine, options, extra=lambda: _progress(schedule))
    runner.closing_message = lambda: _closing_message(engine, schedule)
    thread = threading.Thread(target=conductor.run, args=[runner.has_screen], name="conductor")
    with runner.running() as log_handler, _display(conductor, setup) as server:
        if server:
            announce(runner, schedule, "page")
            server.announce()
        else:
            announce(runner, schedule, "terminal" if runner.has_screen else "none")
        thread.start()
        if runner.has_screen:
            runner.show(_screen(conductor, server, runner), log_handler)
        runner.follow()
        thread.join()
    try:
        runner.conclude()
    finally:
        log.info("%s", _closing_message(engine, schedule))
    if conductor.ran_out:
        raise DeviceError("The source ended before the plan did: give one with more data.")


def program_conductor(
    written: PlanFile | None, setup: ExperimentSetup, options: RunOptions
) -> ProgramConductor:
    """The conductor for `Session`, with its sources and its recording open."""
    if written:
        trial_bits = written.plan.trial_bits
        if options.stated.get("trial_bits", trial_bits) != trial_bits:
            raise InputError(f"The plan has trials of {trial_bits} bits: leave out trial_bits.")
        options = replace(options, stated={**options.stated, "trial_bits": trial_bits})
        return ProgramConductor(*_open(written, setup, replace(options, publish_data=True)))
    if setup.control or setup.rehearse or options.resume:
        raise InputError("control, rehearse and resume need a plan: give one, or leave them out.")
    spec = setup.source or only_known_device()
    warm_up_kinds([create_driver(spec).kind], Settings(**options.stated))
    engine = engine_for([spec], options)
    _describe(engine)
    return ProgramConductor(engine, None)


def announce(runner: Runner, schedule: SessionSchedule, display: PlanDisplay) -> None:
    """Record and publish the plan, once the engine runs. A resumed session repeats it."""
    engine = runner.engine
    log.info("%sPlan SHA-256: %s", _rehearsal_label(schedule), schedule.plan_file.sha256)
    about = {
        "participant": engine.settings.participant,
        "stored": is_stored(_feeds(engine)[0]),
        "display": display,
    }
    engine.accept(ALL_SOURCES, to_note(PlanNote(schedule.as_note() | about), time.time()))
    engine.flush()
    _await_broker(runner)


def _display(
    conductor: Conductor, setup: ExperimentSetup
) -> AbstractContextManager["DisplayServer | None"]:
    if not setup.display:
        return nullcontext()
    from streammon.web.server import DisplayServer

    return DisplayServer(conductor)


def _screen(conductor: Conductor, server: "DisplayServer | None", runner: Runner) -> "App[None]":
    from streammon.tui.experimenter import ExperimenterApp
    from streammon.tui.participant import ParticipantApp

    if server:
        return ExperimenterApp(conductor, server, lambda: runner.broker)
    return ParticipantApp(conductor)


def _open(
    written: PlanFile, setup: ExperimentSetup, options: RunOptions
) -> tuple[Engine, SessionSchedule]:
    """Open a plan's sources and its recording, and draw the order of its runs or read it back."""
    plan = written.plan
    specs = _specs(plan, setup)
    if any(map(is_counter, specs)) and options.stated.get("pace"):
        raise InputError("A counter keeps its own time: take pace out of the plan.")
    if options.no_record and not any(parse_spec(spec).driver == "sim" for spec in specs):
        raise InputError("An experiment's result comes from its recording: leave out --no-record.")
    for warning in plan.warnings:
        log.warning("%s", warning)
    resumed = None
    if options.resume and options.record and options.record.exists():
        resumed = SessionSchedule.recorded(written, options.record)
    _allow_programs(specs, plan, setup, ask=options.has_screen)
    engine = engine_for(specs, replace(options, trials=None), plan=written.sha256)
    feeds = _describe(engine)
    rehearsal = any(feed.source.simulated for feed in feeds)
    try:
        if resumed and resumed.rehearsal != rehearsal:
            was = "is a rehearsal: add --rehearse" if resumed.rehearsal else "is no rehearsal"
            raise InputError(f"{options.record} {was}, or record a new session.")
        for feed in feeds:
            if (bits := feed.source.trial_bits) not in (None, plan.trial_bits):
                raise InputError(
                    f"{feed.name} sends trials of {bits} bits: set trial_bits = {bits} in the plan."
                )
    except InputError:
        engine.abandon()
        raise
    schedule = resumed or SessionSchedule.drawn(written, engine.settings.seed, rehearsal)
    return engine, schedule


def _feeds(engine: Engine) -> list[DriverFeed]:
    return [feed for feed in engine.feeds if isinstance(feed, DriverFeed)]


def _describe(engine: Engine) -> list[DriverFeed]:
    """The engine's feeds, once each knows all about its source."""
    try:
        for feed in _feeds(engine):
            feed.describe(threading.Event())
    except InputError:
        engine.abandon()
        raise
    return _feeds(engine)


def _specs(plan: Plan, setup: ExperimentSetup) -> list[str]:
    """The target's, and the control device's if there is one."""
    if setup.control and not plan.controls.device:
        raise InputError("The plan has no control device: add one, or leave out --control.")
    target = setup.source or plan.source or ("sim" if setup.rehearse else only_known_device())
    control = setup.control or plan.controls.device
    specs = [target, control] if control else [target]
    if setup.rehearse:
        specs = [_simulated(spec) for spec in specs]
    elif any(parse_spec(spec).driver == "sim" for spec in specs):  # a rehearsal all the same
        named = plan.source, plan.controls.device
        specs = ["sim" if spec in named and command_of(spec) else spec for spec in specs]
    if plan.test.kind == "mean" and is_counter(specs[0]):
        raise InputError(f"This plan cannot be run, since {NO_CHANCE_LEVEL}.")
    if len(specs) > 1 and "name" not in parse_spec(specs[1]).options:
        specs[1] += ",name=control"
    return specs


def _allow_programs(specs: list[str], plan: Plan, setup: ExperimentSetup, ask: bool) -> None:
    """Show each program that the plan names and the session would run; if `ask`, need a yes."""
    named = plan.source and not setup.source, not setup.control
    for spec, by_plan, option in zip(specs, named, ("--source", "--control"), strict=False):
        if by_plan and (command := command_of(spec)):
            if ask:
                confirm_program(command, option)
            log_program("The plan", command)


def _simulated(spec: str) -> str:
    if parse_spec(spec).driver == "sim":
        return spec
    return SIMULATED.get(create_driver(spec).kind, "sim")


def _await_broker(runner: Runner) -> None:
    deadline = time.monotonic() + PUBLISH_SECONDS
    while (state := runner.broker) and (state.waiting or not state.connected):
        if runner.engine.finished.wait(0.02):
            return
        if time.monotonic() > deadline:
            log.warning("The plan is NOT published yet; it goes out when the broker answers.")
            return


def _progress(schedule: SessionSchedule) -> dict[str, Any]:
    progress = {
        "plan": schedule.plan_file.sha256,
        "rehearsal": schedule.rehearsal,
        "run": schedule.runs_begun,
        "of": schedule.plan_file.plan.all_runs,
        "complete": schedule.complete,
    }
    return {"experiment": progress}


def _closing_message(engine: Engine, schedule: SessionSchedule) -> str:
    recording, runs = engine.recording, schedule.plan_file.plan.all_runs
    words = [f"{schedule.runs_begun:,} of {runs:,} runs are made."]
    if schedule.blind():
        words.append("The plan is blind, so no result is shown.")
    if recording and schedule.next_runs():
        words.append(f"To go on, add: --resume --record {join_command([str(recording.path)])}")
    elif recording:
        if schedule.plan_file.plan.sessions > 1:
            words.append("The study's result takes all its sessions, so name them or their folder.")
        words.append(f"Next: streammon analyze {join_command([str(recording.path)])}")
    return _rehearsal_label(schedule) + " ".join(words)


def _rehearsal_label(schedule: SessionSchedule) -> str:
    return "REHEARSAL. " if schedule.rehearsal else ""
