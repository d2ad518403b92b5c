"""What each topic holds. Every field list stands beside the function that writes its record."""

from librt.strings import BytesWriter, write_f64_le, write_i32_le, write_i64_le

from flightsw.flight.laps import STAGES
from flightsw.flight.tick import Tick
from flightsw.hal import Sample
from flightsw.log.ulog import Topic
from flightsw.math.quaternion import Quat, vector_part
from flightsw.math.vector import Vec3
from flightsw.vehicle import Vehicle


def doubles(fields: list[str]) -> list[tuple[str, str]]:
    return [("double", field) for field in fields]


def write_doubles(out: BytesWriter, values: list[float]) -> None:
    for value in values:
        write_f64_le(out, value)


def sample_topic(vehicle: Vehicle) -> Topic:
    fields = [("int64_t", name) for name in ("index", "time_ns", "device_ns")]
    fields += [("int32_t", "status"), ("int32_t", "arming")]
    for name, size in vehicle.sensors.items():
        fields += [("int64_t", f"{name}_ns"), ("double", f"{name}[{size}]")]
    return Topic(0, "sample", fields)


def write_sample(out: BytesWriter, index: int, sample: Sample) -> None:
    write_i64_le(out, index)
    write_i64_le(out, sample.time_ns)
    write_i64_le(out, sample.device_ns)
    write_i32_le(out, sample.status)
    write_i32_le(out, sample.arming)
    for reading in sample.readings:
        write_i64_le(out, reading.time_ns)
        write_doubles(out, reading.values)


def tick_topic(tick: Tick) -> Topic:
    vectors = ["q[4]", "rate[3]", "target_q[4]", "target_rate[3]", "torque_demand[3]", "torque[3]"]
    vectors.append("asked_q[4]")
    flags = [("uint8_t", name) for name in ("mode", "controlling", "saturated")]
    flags.append(("int32_t", "arming"))
    vectors.append(f"output[{len(tick.vehicle.channels)}]")
    vectors += [field for drive in tick.allocator.drives for field in drive.log_fields]
    return Topic(1, "tick", flags + doubles(vectors))


def write_tick(out: BytesWriter, tick: Tick) -> None:
    out.append(tick.supervisor.mode)
    out.append(int(tick.controller.is_active))
    out.append(int(tick.state.is_saturated()))
    write_i32_le(out, tick.command.arming)
    _write_quaternion(out, tick.state.q)
    _write_vector(out, tick.state.rate_rad_s)
    _write_quaternion(out, tick.target.q)
    _write_vector(out, tick.target.rate_rad_s)
    _write_vector(out, tick.controller.demand_n_m)
    _write_vector(out, tick.torque_n_m)
    _write_quaternion(out, tick.controller.guidance.asked_q())
    write_doubles(out, tick.command.outputs)
    for drive in tick.allocator.drives:
        drive.write_log(out)


def timing_topic() -> Topic:
    names = ["lateness_ns", "read_ns", "compute_ns", "write_ns", "missed_slots", "wait_ns"]
    return Topic(2, "timing", [("int64_t", name) for name in names])


def write_timing(
    out: BytesWriter,
    lateness_ns: int,
    read_ns: int,
    compute_ns: int,
    write_ns: int,
    missed: int,
    wait_ns: int,
) -> None:
    write_i64_le(out, lateness_ns)
    write_i64_le(out, read_ns)
    write_i64_le(out, compute_ns)
    write_i64_le(out, write_ns)
    write_i64_le(out, missed)
    write_i64_le(out, wait_ns)


def truth_topic(fields: list[str]) -> Topic:
    return Topic(3, "truth", doubles(fields))


def law_topic(tick: Tick) -> Topic:
    return Topic(4, "law", doubles(tick.laws.signal_names))


def stages_topic() -> Topic:
    return Topic(5, "stages", [("int64_t", f"{name}_ns") for name in [*STAGES, "record"]])


def estimator_topic(tick: Tick) -> Topic:
    return Topic(6, "estimator", doubles(tick.senses.signal_names))


def write_stages(out: BytesWriter, laps_ns: list[int], record_ns: int) -> None:
    for lap_ns in laps_ns:
        write_i64_le(out, lap_ns)
    write_i64_le(out, record_ns)


def _write_vector(out: BytesWriter, v: Vec3) -> None:
    write_f64_le(out, v[0])
    write_f64_le(out, v[1])
    write_f64_le(out, v[2])


def _write_quaternion(out: BytesWriter, q: Quat) -> None:
    write_f64_le(out, q[0])
    _write_vector(out, vector_part(q))
