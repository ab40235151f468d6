"""Models that the tests of editor support share."""

from ..support import MODELS

EXAMPLES = sorted(MODELS.glob("*.plant"))

NAMESAKES = """\
param X = 2
material X: stock X, capacity 100 * X
material Feed: stock unlimited
utility X: capacity 9
unit X, R2: type X, capacity 2 t, last X
junction J: from X R2, to X R2
task X {
  takes X% Feed
  makes X
  on any X: size 1..50, time X + size / 100, uses X of X
}
recipe A {
  makes 100% X after X
  step X   { on X: time 1 }
  step end { from X; on R2: time 1 }
}
recipe B {
  makes X
  step X   { on X: time 1 }
  step end { from X; on R2: time 1 }
}
changeover on X {
       X    A
  X    0    X
  A    X    forbidden
  any -> X: time X
}
supply X of X at X
order X: X of X, due X
minimize X * makespan + cost
"""
"""One name in every name space."""
