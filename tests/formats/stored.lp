\ gpulp-name model 0 "first format"
\ gpulp-name column 0 "a b"
Maximize
 obj: + 1/3 x0 + 0.5 y + 7
Subject To
 r0: -1 <= + 1 x0 - 2 y <= 10000000000000000000000000/1
Bounds
 -inf <= x0 <= 4
 0 <= y <= 4
General
 y
End
