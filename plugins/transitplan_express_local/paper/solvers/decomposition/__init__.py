"""The decomposition by origin, which `--method auto` runs.

A plan is a path. Between stations, all that matters is the interval from the local to the express.
`paper/graph.py` lists every way through each station from each interval, and every valid plan is a
path along those arcs.

One origin at a time is easy. What the riders from one station save depends only on how the express
left it, and on the overtakes since, so their best path is a dynamic programme (`kernels`).

Prices make the origins agree (`relaxation`). Sweeps along the line move them until all origins rank
the arcs alike. An arc whose bound cannot beat the best plan is removed.

A beam closes the gap (`tree`). Each round doubles the sweeps and widens the beam fourfold. With
eight or more passing stations on a long line, a rough search goes first, among the plans that pass
at most one local between two stops. It proves nothing, but gives a short time limit a good plan.

Two directions that no rule ties together are solved at once, on a core each. Where the tables are
large, they take turns and the threads share the origins. Neither changes the result.

Where all the durations share a longer step than `--step`, that step is solved first:

- Under `published` with no side rule, that gives the optimum. With the stops and overtakes fixed,
  the count is concave and the rules are differences of times.
- Under `exact` with no side rule, it gives a bound, and the few arcs near which a better plan can
  lie (`refine`). Rounding costs a rider at most (step / 2)^2 / period of the longer step, times the
  weight on waiting if that is above 1. `--same-stops` and `sites` count as no side rule here.
- Otherwise, and for a weighted wait with a `min_clearance` of 0, it gives only the plan to beat.

A side rule can reject arcs, partial plans and finished plans, and its linear budgets are priced
into the bound (`pricing`):

- `--capacity` has two budgets for each crowded link: enough riders take the express, and not too
  many.
- `--max-fleet` makes the running time a budget. Once the overtakes are decided, each way of turning
  at the terminals makes the limit exactly linear.
- Under `--same-stops` the directions trade a price on each stop, and the second's beam goes on from
  the first's.
- Under `--robust` any weighted mean of the regrets bounds the largest.
- For `sites --count` the tracks used so far are part of the graph's nodes.

Where the gap stalls, the plans are split (`cases`). `guided` takes over, with the best plan and
bound so far, on lines of up to seven stations that a narrow beam does not finish, and of up to
twenty for a rule that can judge only finished plans.
"""
