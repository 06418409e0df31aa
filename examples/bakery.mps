* A night's baking: how many trays of each product earn the most?
* Flour and butter are in kilograms, oven and bench time in hours.
NAME          BAKERY
OBJSENSE
    MAX
ROWS
 N  profit
 L  flour
 L  butter
 L  oven
 L  bench
 G  bread
COLUMNS
    rye       profit            21.4   flour              7.3
    rye       oven               0.9   bench              0.3
    rye       bread                1
    baguette  profit            17.9   flour              4.1
    baguette  oven               0.4   bench              0.7
    baguette  bread                1
    brioche   profit            33.1   flour              3.7
    brioche   butter             1.9   oven               0.6
    brioche   bench              1.1
    scone     profit            14.3   flour              2.2
    scone     butter             0.7   oven               0.3
    scone     bench              0.4
RHS
    limits    profit             120   flour              200
    limits    butter              17   oven              23.5
    limits    bench               26   bread               20
BOUNDS
 UP demand    scone                9
ENDATA
