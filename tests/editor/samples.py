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

DAIRY = """\
start 2026-03-02 06:00, zone "Europe/Berlin"
calendar Shifts: Mon..Fri 06:00..22:00, Sat Sun 6:00..14:00, except 2026-04-03..2026-04-06
utility Power: price 0.25, price -0.1 during Shifts, capacity 3 during 5..8
tank T1: type ageing, capacity 12 t, holds 4 t of Mix since -3 h..-2 h, last Mix
tank T2: type ageing, capacity 6 t
material Mix: in any ageing, rest 6 h, shelf life 72 h
material Cups
unit Heater
unit Line: tanks T1 T2, works Shifts, worked 9 h, idle since -2
down Line, T1: 100..110, 120..121 every 24
task Mix { type dark; makes Mix; on Heater: size 1..5000, time 2, uses 1 of Power }
task Fill {
  type light
  takes Mix
  makes Cups
  on Line: size 500..20000, rate 2500 kg/h, pausable
}
changeover {
  any -> other: time 1
  any dark -> other dark: time 0.5
         dark  light
  light  1     2
}
changeover on any ageing {
  Mix -> Mix: time 1
}
cleaning on Line: time 2, cost 50, after 16 h running, after 8 h idle
supply 100 of Cups at 5, for orders
order O1: 950..1000 of Cups, due 24, shortage 3
minimize unmet + earliness + cost
"""
"""The statements of process plants, laid out."""
