"""What the tank's plans may need of it."""

from ..needs import Need, table

DISTANCE = Need("an axis for the distance (z or z2, which may be manual)", lambda tank: tank.axes.distance)
SIDEWAYS = Need(
    "two axes across the beam (x2 and y2, or x and y, which may be manual)", lambda tank: tank.axes.sideways
)
SIDEWAYS_MOTORS = Need(
    "two motorised axes across the beam (x2 and y2, or x and y)", lambda tank: tank.axes.motorised(*tank.axes.sideways)
)
FACING = Need("two axes that tilt the hydrophone (a2 and b2, which may be manual)", lambda tank: tank.axes.facing)
FLAT = Need(
    "a flat transducer that sonocal drives (for others, see field_scan and acoustic_output)",
    lambda tank: any(each.is_plain for each in tank.transducers.values()),
)
SECOND_HYDROPHONE = Need(
    "a second hydrophone, as the reference ([hydrophones])", lambda tank: len(tank.hydrophones) > 1
)

TO_LISTEN = (FLAT, DISTANCE, SIDEWAYS)
TO_HEAR_AN_ECHO = (
    table("reflector", "a reflector"),
    Need("a channel for the echo (echo in [channels])", lambda tank: tank.channels.echo),
    Need("two axes that tilt the transducer (a and b, which may be manual)", lambda tank: tank.axes.aiming),
)
TO_MEASURE_AN_ECHO = (
    table("current_probe", "a current probe"),
    *TO_HEAR_AN_ECHO,
    Need("the amplifier's stability ([amplifier])", lambda tank: not tank.amplifier or tank.amplifier.stability),
)
