"""The periodic steady state as the fixed point of the propagator over one period.

A drive with edges has harmonics without end, but between two edges the master equation is smooth,
and often constant. So the period is cut at the edges (`timeline`), the propagator of each stretch
is a product of matrix exponentials (`exponentials`), and the state is the one that a whole period
leaves unchanged (`cycle`). `waveform` then follows that state through the period.

A propagator P is always held as its increment P - 1, which keeps its digits where the damping in
a period is weak. Derivatives travel along as Taylor series: the first axis of an array is the
order, as `numerics.taylor.closure` lists them.
"""
