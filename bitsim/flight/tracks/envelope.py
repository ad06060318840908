"""What a smoothed track never exceeds. The simulated sensors are built for this envelope."""

import math

from bitsim.inputs.quantities import STANDARD_GRAVITY

FASTEST = 700.0
LOWEST, HIGHEST = -500.0, 25_000.0

# The promises are 1.8 g, 1 g, 60°, 30° and 35°/s. The rest is room for a spline between the rows.
HORIZONTAL_ACCELERATION = 1.6 * STANDARD_GRAVITY
VERTICAL_ACCELERATION = 0.85 * STANDARD_GRAVITY
ROLL = math.radians(57)
PITCH = math.radians(28)
TURN_RATE = math.radians(30)
