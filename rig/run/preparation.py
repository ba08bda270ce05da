"""What a live run works out before it touches the bench: its first record and its devices."""

import uuid
from collections.abc import Sequence
from datetime import UTC, datetime

from rig import __version__
from rig.bench.file import MANUAL, RATIO_NOT_MEASURED, BenchFile, JigEntry, Role
from rig.bench.needs import Need
from rig.errors import InputError
from rig.frontend.profile import Profile, load_profile
from rig.results.fingerprint import built_in_procedures
from rig.results.identities import BenchIdentity, UnitIdentity
from rig.results.limit_set import ChosenPlan, with_profile
from rig.results.plan import Plan, for_front_end
from rig.results.record import Run, Test
from rig.run.options import RunOptions

_NO_METER = (
    "No meter: the stimulus is known only from the generator's data sheet. This run shows that "
    "gain and trip points are not grossly wrong, but not that they are within their limits. Its "
    "gains are less certain than the chip's nominal ones."
)


def require_serial_accepted(options: RunOptions, plan: Plan) -> None:
    """Refuse a serial number that does not match the plan's pattern."""
    if options.serial and (problem := plan.refusal_of(options.serial.strip())):
        raise InputError(problem)


def profile_for(options: RunOptions, file: BenchFile) -> Profile | None:
    """The profile of the unit, from the options or else the bench file. A Shimmer has none."""
    name = options.profile
    if options.sim:
        simulator = options.simulator()
        name = name or simulator.profile
        simulates_shimmer = simulator.model("unit") == "shimmer"
        if simulates_shimmer != (name is None):
            raise InputError("With --sim, --profile and a front end's --model go together.")
    if name:
        if options.flash or options.expect_firmware:
            raise InputError("--flash and --expect-firmware are for a Shimmer.")
        return load_profile(name)
    if options.bench and file.unit and file.unit.profile:
        return load_profile(file.unit.profile, options.bench.parent)
    return None


def first_record(
    options: RunOptions, chosen: ChosenPlan, file: BenchFile, profile: Profile | None
) -> Run:
    """The record of a run that has not begun. It reads "aborted" until a verdict is decided."""
    plan = chosen.plan
    run = Run(
        id=uuid.uuid4().hex,
        rig_version=__version__,
        started=datetime.now(UTC),
        simulated=options.sim or file.simulated,
        customer=options.customer,
        customer_address=options.customer_address,
        temperature_c=options.temperature_c,
        humidity_pct=options.humidity_pct,
        conditions=options.conditions or file.laboratory.conditions or None,
        unit=UnitIdentity(serial=(options.serial or "unknown").strip()),
        bench=BenchIdentity(name=file.name),
        plan=plan,
        limits=chosen.limits,
    )
    if file.customer and not options.customer:
        run.customer = file.customer.name
        run.customer_address = file.customer.address or None
    if options.operator:
        run.operator = options.operator.strip()
    if plan.notice:
        run.notes.append(plan.notice)
    if profile:
        run.plan = for_front_end(plan, profile.limits, f"Profile '{profile.name}'")
        run.limits = with_profile(chosen, run.plan, profile.name)
        run.profile = profile.model_dump(mode="json")
        run.unit.model = profile.name
        run.unit.mv_per_count = profile.mv_per_count
    return run


def surely_needs_whole_bench(plan: Plan) -> bool:
    """Whether the plan is seen to be workable and to use every device, with no procedure loaded."""
    only_built_in = set(plan.procedures) <= built_in_procedures() and not plan.procedure_folders
    has_limits = {"offset", "gain_error"} <= set(plan.limits)  # as it has if it extends any plan
    return only_built_in and has_limits and {"offset", "gain"} <= set(plan.procedures)


def devices_needed(
    file: BenchFile, options: RunOptions, run: Run, others: Sequence[Test] = ()
) -> BenchFile:
    """The bench less what the run's tests, and any `others`, have no use for.

    It refuses one that lacks too much. Until the tests are chosen, it is the whole bench.
    """
    file = file.with_port(options.port)
    where = options.bench or "--port alone"
    if Role.UNIT not in file.addresses():
        raise InputError(f"{where}: unit: missing; name its port there, or pass --port")
    if options.flash and not file.flash:
        raise InputError(f"{where}: flash: missing; --flash needs its command")

    tests = [*run.tests, *others]
    on_bench = [test for test in tests if test.uses_bench]
    if tests and not on_bench:
        return file.without(Role.GENERATOR, Role.METER, Role.DIVIDER, Role.JIG)
    if tests and all(Need.SHORT in test.needs for test in on_bench):
        jig = file.jig or JigEntry(kind=MANUAL)  # a shorting plug will do
        file = file.without(Role.GENERATOR, Role.METER, Role.DIVIDER)
        return file.model_copy(update={"jig": jig})
    if missing := file.lacks(Role.GENERATOR, Role.JIG):
        who = f"plan '{run.plan.name}'"
        if others and on_bench[0] not in run.tests:
            who = on_bench[0].id
        raise InputError(
            f"{where}: {who} needs a {' and a '.join(missing)}, named in a bench "
            "file. `selftest` needs only the unit, and `offsets` a shorting plug."
        )
    return file


def note_weak_stimulus(file: BenchFile, run: Run) -> None:
    """Say in the record what makes this bench's stimulus less certain than it could be."""
    if file.generator is None:
        return
    if file.divider and file.divider.override:
        run.overrides.append(f"When the divider was measured: {file.divider.override}")
    if file.meter is None:
        run.notes.append(_NO_METER)
    if file.divider is None:
        run.notes.append(RATIO_NOT_MEASURED)
