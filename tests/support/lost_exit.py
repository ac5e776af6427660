"""A room whose crowd knows only an exit that closes, so that most of it stays inside."""

import forewalk as fw

LOST_EXIT = fw.Scenario(
    name="lost exit",
    space={"area": [0, 0, 12, 6]},
    exit=[
        {"name": "entrance", "at": [0, 2.5, 0, 3.5], "closes": 10, "notice": 0},
        {"name": "fire exit", "at": [2, 0, 3.2, 0]},
    ],
    crowd=[{"area": [4, 0, 12, 6], "people": 30, "exits": ["entrance"]}],
)
