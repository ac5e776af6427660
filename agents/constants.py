"""The constants that shape the results of the walkers, each with its reason."""

# The push at a wall, as a share of that from one walker a smoothing length away. It stands for the
# walker's own mirror image; without it the outermost are pressed against the wall.
WALL_PUSH = 0.5

# With nobody ahead, a walker keeps at least this share of its speed. The share falls to nothing at
# half the jam density, where flow is largest, so queues close up no further.
LEAST_PACE = 0.75

# With this many unsmoothed walkers in a cell at the jam density, they are the continuum's own
# crowd, which never freezes, and do not look at who is ahead.
MULTITUDE = 10

# Diverging headings further apart than this are different routes, and are not averaged: their mean
# leads to neither exit.
RIDGE_DEGREES = 50

# Beside a slanting wall, averaging the cells' headings would cost speed. The mean is lengthened
# again, by this factor at most.
MOST_BOOST = 1.1

# A walker whose drift meets a wall within this many cells heads for the opening that the grid sees.
# It covers the cell from its centre to a corner.
WALL_LOOK_AHEAD = 0.75

# The walls that one step may meet. After that the walker is wedged in a corner, and stays.
MOST_BOUNCES = 4

# A walker stops this many cells short of a wall, so that rounding never puts it on one.
STANDOFF = 1e-3

# Someone who is refused at a doorway stays this many cells from its line, so that noise alone does
# not bring them up again.
WAITING_MARGIN = 0.1

# Bodies keep the distance of a crowd at this many times the jam density from those ahead: 0.46 m by
# default, and 0.35 m with the flow of the Jülich gate, where 0.34 m was measured.
PACKED_QUEUE = 1.4

# They walk up to that distance no faster than would take as long as walking this many radii: 0.36 s
# by default. Much longer, and a single file could not fill a narrow door.
TIME_GAP = 3

# Within this many body widths, the one behind steps back. That frees whoever has the right of way.
ELBOW_ROOM = 1.1

# Stepping back is no faster than this share of the walking speed, so that it sends no waves through
# a queue.
BACKING_OFF = 0.1

# Two who go one way never come closer than this share of a body's width. It is a little under 1,
# so that they can slide round each other.
HARD_CORE = 0.9

# People are oncoming if the cosine between their headings is below this. Streams that only cross
# take turns instead.
ONCOMING_COSINE = -0.3

# Oncoming people are seen from this many times the distance kept in a queue: 1.8 m by default.
SEES_ONCOMING = 4

# People step aside for them at up to this share of the walking speed.
SIDESTEP = 0.5

# They pass on the right, unless the other is further to the right than this share of that distance.
KEEP_RIGHT = 0.5

# Someone oncoming, standing, or behind in a door cannot hold a person below this share of the
# walking speed. People turn their shoulders, so even a passage for one never locks.
BRUSHING_PAST = 0.15

# At a corner a body keeps at least this share of its forward speed, even if it must brush the wall.
ROUNDING_A_CORNER = 0.5
