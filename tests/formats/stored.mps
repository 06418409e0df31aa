* gpulp-name model 0 "first format"
* gpulp-name column 0 "a b"
NAME model0
OBJSENSE
 MAX
ROWS
 N obj
 G r0
COLUMNS
 x0 obj 1/3
 x0 r0 1
 MARKER 'MARKER' 'INTORG'
 y obj 0.5
 y r0 -2
 MARKER 'MARKER' 'INTEND'
RHS
 RHS obj -7
 RHS r0 -1
RANGES
 RNG r0 10000000000000000000000001/1
BOUNDS
 MI BND x0
 UP BND x0 4
 LO BND y 0
 UP BND y 4
ENDATA
