"""Seeded ordinary buildings that mix every feature, judged by oracles that need no simulator.

`generator.building(seed)` describes a building, `runs.simulate` runs it through the public API,
and `oracles` and `invariances` say what is wrong with the run. A new feature joins as a field in
`description`, a function in `generator.FEATURES` and its keys in `scenarios`; a new oracle joins
`oracles.ORACLES`.
"""
