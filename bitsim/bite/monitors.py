"""The table of monitors. A monitor's number is its place here, and its bit in a mask."""

from typing import NamedTuple


class Monitor(NamedTuple):
    name: str
    code: int
    """Part of every stored message, so it never changes."""
    finding: str


MONITORS = (
    Monitor("unit.power_up", 11, "failed its power-up test"),
    Monitor("unit.adc", 12, "ADC misreads its test voltage, or has a stuck bit"),
    Monitor("unit.range", 13, "sensor out of range"),
    Monitor("unit.rate", 14, "sensor changed impossibly fast"),
    Monitor("unit.frozen", 15, "sensor frozen"),
    Monitor("unit.supply", 16, "supply voltage low at the unit"),
    Monitor("bus.parity", 21, "damaged words on the bus"),
    Monitor("bus.ssm", 22, "no valid data"),
    Monitor("bus.timeout", 23, "bus silent"),
    Monitor("bus.stale", 24, "data stale or late"),
    Monitor("power.voltage", 31, "bus voltage low"),
    Monitor("parity.gyro", 41, "gyro disagrees"),
    Monitor("parity.accel", 42, "accelerometer disagrees"),
    Monitor("cusum.gyro", 43, "gyro slowly disagrees"),
    Monitor("cusum.accel", 44, "accelerometer slowly disagrees"),
    Monitor("voter.attitude", 51, "pitch or roll disagrees"),
    Monitor("voter.heading", 52, "heading disagrees"),
    Monitor("voter.velocity", 53, "velocity disagrees"),
    Monitor("voter.position", 54, "position disagrees"),
    Monitor("cross.gnss_position", 61, "GNSS and inertial positions disagree"),
    Monitor("cross.gnss_velocity", 62, "GNSS and inertial velocities disagree"),
    Monitor("cross.gyrocompass", 63, "gyrocompass and inertial headings disagree"),
    Monitor("cross.magcompass", 64, "magnetic and inertial headings disagree"),
    Monitor("cross.airspeed", 65, "airspeed and inertial velocity disagree"),
    Monitor("cross.altitude", 66, "pressure and GNSS altitudes disagree"),
)
ALL_DISAGREE = "parity.all"
# A replay has these too. They are in no mask.
REPLAY_MONITORS = (
    Monitor("parity.mag", 45, "compass disagrees"),
    Monitor("cusum.mag", 46, "compass slowly disagrees"),
    Monitor(ALL_DISAGREE, 47, "all sensors disagree at once, as in an impact"),
)
MONITOR_NAMES = tuple(monitor.name for monitor in MONITORS)
MONITOR_COUNT = len(MONITORS)

_number = MONITOR_NAMES.index
POWER_UP, ADC, RANGE = _number("unit.power_up"), _number("unit.adc"), _number("unit.range")
RATE, FROZEN, SUPPLY = _number("unit.rate"), _number("unit.frozen"), _number("unit.supply")
BUS_PARITY, BUS_SSM = _number("bus.parity"), _number("bus.ssm")
BUS_TIMEOUT, BUS_STALE = _number("bus.timeout"), _number("bus.stale")
POWER_VOLTAGE = _number("power.voltage")
PARITY_GYRO, CUSUM_GYRO = _number("parity.gyro"), _number("cusum.gyro")
VOTER_ATTITUDE, VOTER_HEADING = _number("voter.attitude"), _number("voter.heading")
VOTER_VELOCITY, VOTER_POSITION = _number("voter.velocity"), _number("voter.position")
CROSS_POSITION, CROSS_VELOCITY = _number("cross.gnss_position"), _number("cross.gnss_velocity")
CROSS_GYROCOMPASS, CROSS_MAGCOMPASS = _number("cross.gyrocompass"), _number("cross.magcompass")
CROSS_AIRSPEED, CROSS_ALTITUDE = _number("cross.airspeed"), _number("cross.altitude")

# The monitors that judge a unit by its own words alone.
OWN_WORD_MONITORS = (2 << BUS_STALE) - 1
# Those that judge a channel by its peers.
PEER_MONITORS = (2 << VOTER_POSITION) - (1 << PARITY_GYRO)
