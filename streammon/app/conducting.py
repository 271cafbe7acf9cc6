"""One session of an experiment: its sources, its conductor and its view."""

import logging
import threading
import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from streammon.app.options import ExperimentSetup, RunOptions
from streammon.app.programs import confirm_program, log_program
from streammon.app.runner import Runner
from streammon.app.sessions import engine_for
from streammon.core.platforms import join_command
from streammon.experiment.conductor import Conductor
from streammon.experiment.plan import Plan
from streammon.experiment.plan_file import PlanFile, is_counter
from streammon.experiment.primary_test import NO_CHANCE_LEVEL
from streammon.experiment.schedule import SessionSchedule
from streammon.live.feeds import DriverFeed
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.registry import command_of, create_driver, only_known_device
from streammon_drivers.spec import parse_spec

if TYPE_CHECKING:
    from textual.app import App

    from streammon.web.server import DisplayServer

PUBLISH_SECONDS = 5.0
"""How long the first run waits for the broker to take the plan."""
SIMULATED = {"pulses": "sim,as=pulses,speed=1", "counts": "sim,as=counts,speed=1"}

log = logging.getLogger(__name__)


def conduct(written: PlanFile, setup: ExperimentSetup, options: RunOptions) -> None:
    options = replace(options, publish_data=True)  # so that stimulus software can follow each trial
    conductor = _conductor(written, setup, options)
    engine, rehearsal = conductor.engine, conductor.schedule.rehearsal
    runner = Runner(engine, options, extra=lambda: _progress(conductor))
    runner.closing_message = lambda: _closing_message(conductor)
    thread = threading.Thread(target=conductor.run, args=[runner.has_screen], name="conductor")
    with runner.running() as log_handler, _display(conductor, setup) as server:
        log.info("%sPlan SHA-256: %s", "REHEARSAL. " * rehearsal, written.sha256)
        conductor.announce()
        if server:
            server.announce()
        _await_broker(runner)
        thread.start()
        if runner.has_screen:
            runner.show(_screen(conductor, server, runner), log_handler)
        runner.follow()
        thread.join()
    try:
        runner.conclude()
    finally:
        log.info("%s", _closing_message(conductor))
    if conductor.ran_out:
        raise DeviceError("The source ended before the plan did: give one with more data.")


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


def _conductor(written: PlanFile, setup: ExperimentSetup, options: RunOptions) -> Conductor:
    plan = written.plan
    specs = _specs(plan, setup)
    if options.no_record and not any(parse_spec(spec).driver == "sim" for spec in specs):
        raise InputError("An experiment's result comes from its recording: leave out --no-record.")
    for warning in plan.warnings:
        log.warning("%s", warning)
    if plan.sound == "tone" and options.has_screen and not setup.display:
        raise InputError("The plan has a tone, which a terminal cannot play: add --display.")
    resumed = None
    if options.resume and options.record and options.record.exists():
        resumed = SessionSchedule.recorded(written, options.record)
    _allow_programs(specs, plan, setup, ask=options.has_screen)
    engine = engine_for(specs, replace(options, trials=None), plan=written.sha256)
    feeds = [feed for feed in engine.feeds if isinstance(feed, DriverFeed)]
    rehearsal = any(feed.source.simulated for feed in feeds)
    try:
        if resumed and resumed.rehearsal != rehearsal:
            was = "is a rehearsal: add --rehearse" if resumed.rehearsal else "is no rehearsal"
            raise InputError(f"{options.record} {was}, or record a new session.")
        for feed in feeds:
            feed.describe(threading.Event())
            if (bits := feed.source.trial_bits) not in (None, plan.trial_bits):
                raise InputError(
                    f"{feed.name} sends trials of {bits} bits: set trial_bits = {bits} in the plan."
                )
    except InputError:
        engine.abandon()
        raise
    schedule = resumed or SessionSchedule.drawn(written, engine.settings.seed, rehearsal)
    return Conductor(engine, schedule, options.trials)


def _specs(plan: Plan, setup: ExperimentSetup) -> list[str]:
    """The target's, and the control device's if there is one."""
    if setup.control and not plan.controls.device:
        raise InputError("The plan has no control device: add one, or leave out --control.")
    target = setup.source or plan.source or ("sim" if setup.rehearse else only_known_device())
    specs = [target, *filter(None, [setup.control or plan.controls.device])]
    if setup.rehearse:
        specs = [_simulated(spec) for spec in specs]
    elif any(parse_spec(spec).driver == "sim" for spec in specs):  # a rehearsal all the same
        named = plan.source, plan.controls.device
        specs = ["sim" if spec in named and command_of(spec) else spec for spec in specs]
    if any(map(is_counter, specs)) and plan.pace:
        raise InputError("A counter keeps its own time: take pace out of the plan.")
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


def _progress(conductor: Conductor) -> dict[str, Any]:
    schedule = conductor.schedule
    progress = {
        "plan": schedule.plan_file.sha256,
        "rehearsal": schedule.rehearsal,
        "run": schedule.runs_begun,
        "of": conductor.plan.all_runs,
        "complete": conductor.complete,
    }
    return {"experiment": progress}


def _closing_message(conductor: Conductor) -> str:
    schedule, recording = conductor.schedule, conductor.engine.recording
    words = [f"{schedule.runs_begun:,} of {conductor.plan.all_runs:,} runs are made."]
    if conductor.blind():
        words.append("The plan is blind, so no result is shown.")
    if recording and schedule.next_runs():
        words.append(f"To go on, add: --resume --record {join_command([str(recording.path)])}")
    elif recording:
        words.append(f"Next: streammon analyze {join_command([str(recording.path)])}")
    return "REHEARSAL. " * schedule.rehearsal + " ".join(words)
