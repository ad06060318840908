; The flight program. Ten times a second it blends inertial dead reckoning with GNSS, and gives the
; distance and bearing to a waypoint. Each check stands between `.if NAME` and `.endif`.
;
; `op d, a, x` sets register d from register a and the operand x. An operand is a register, a word
; of memory, `word[register]` or a `#constant`. Angles are whole numbers, 2^32 to the turn. True is
; all ones, so `and` with a flag keeps a value or makes it zero.
.format 1

.const dt,             0.1                    ; s
.const counts,         (1 << 31) / pi         ; in a radian
.const mean_radius,    6371000.0              ; m
.const radius,         6378137.0 + 5000       ; m: the equator's, at a usual height
.const e2,             6.69438e-3             ; the Earth's eccentricity, squared
.const stride,         dt * counts / radius   ; counts in a frame at 1 m/s
.const pole,           round(89 * counts * pi / 180)
.const pull_time,      10.0                   ; s
.const learning_time,  4 * pull_time          ; s: critically damped
.const drift_limit,    100.0                  ; m/s
.const no_idea,        1e9                    ; the doubt that makes the gain 1

; ---- Memory ------------------------------------------------------------------------------------
; A word of state has two banks. A frame reads one and writes the other, so that it can be started
; again from any point.

.macro state copy
    .ram latitude{copy}, 2                    ; half a frame ahead of the output
    .ram longitude{copy}, 2
    .ram drift_north{copy}, 2                 ; m/s to add to the inertial velocity
    .ram drift_east{copy}, 2
    .ram doubt{copy}, 2                       ; position variance over that of GNSS; 0 is lost
  .if logical
    .ram speed{copy}, 2                       ; m/s, as the accelerometers have it
  .endif
    .ram waypoint_latitude{copy}
    .ram waypoint_longitude{copy}
.endmacro

.macro for_each_word action
    {action} latitude
    {action} longitude
    {action} drift_north
    {action} drift_east
    {action} doubt
  .if logical
    {action} speed
  .endif
.endmacro

    state _1
.if double
    .ram out_latitude_2
    .ram out_longitude_2
    .ram out_distance_2
    .ram out_bearing_2
    .ram out_valid_2
.endif
.if double or triple
    state _2
.endif
.if triple
    state _3
.endif

; ---- Navigation --------------------------------------------------------------------------------

.macro choose_banks
    load    old, in_frame
    and     old, old, #1
    xor     new, old, #1
.endmacro

; Move by half of this frame's step, and leave the other half for later. With the half from the
; last frame, that is the trapezoid rule.
.macro reckon position, scale, drift, velocity
    fadd    t, {drift}, {velocity}
    fmul    t, t, {scale}
    ftoi    t, t
    sar     u, t, #1
    add     {position}, {position}, u
    sub     {position}_rest, t, u
.endmacro

; Pull a position towards GNSS. What is left of the difference teaches the drift.
.macro pull position, scale, drift, fix
    load    t, {fix}
    sub     t, t, {position}
    itof    t, t
    fmul    u, t, gain
    fsub    t, t, u
    ftoi    u, u
    add     {position}, {position}, u
    and     t, t, in_gnss_valid
    fdiv    t, t, {scale}
    fmul    t, t, #dt * dt / (pull_time * learning_time)
    fadd    {drift}, {drift}, t
    fmin    {drift}, {drift}, #drift_limit
    fmax    {drift}, {drift}, #-drift_limit
.endmacro

.macro blend copy
    choose_banks
    load    lat, latitude{copy}[old]
    load    lon, longitude{copy}[old]
    load    ok, in_inertial_valid
    and     north, ok, drift_north{copy}[old]
    and     east, ok, drift_east{copy}[old]

    ; Counts in a frame at 1 m/s, on the ellipsoid, to first order in e2.
    cos     u, lat
    fmul    t, u, u
    fmul    north_scale, t, #stride * 1.5 * e2
    fadd    north_scale, north_scale, #stride * (1 - 0.5 * e2)
    fmul    east_scale, t, #stride * 0.5 * e2
    fadd    east_scale, east_scale, #stride * (1 - 0.5 * e2)
    fdiv    east_scale, east_scale, u
    reckon  lat, north_scale, north, in_north
    reckon  lon, east_scale, east, in_east

    ; When lost, start from the inertial position, with so much doubt that GNSS replaces it.
    and     u, ok, doubt{copy}[old]
    fless   t, u, #1e-9
    loadif  lat, t, in_latitude
    loadif  lon, t, in_longitude
    loadif  u, t, #no_idea

    ; A Kalman gain, which settles at dt / pull_time. Without GNSS the doubt grows fast.
    fadd    u, u, #(dt / pull_time) * (dt / pull_time)
    fadd    t, u, #1
    fdiv    gain, u, t
    and     gain, gain, in_gnss_valid
    fmul    u, u, #1.25
    fmin    u, u, #no_idea
    loadif  u, gain, gain
    and     u, u, ok
    store   u, doubt{copy}[new]

    pull    lat, north_scale, north, in_gnss_latitude
    pull    lon, east_scale, east, in_gnss_longitude
    min     lat, lat, #pole
    max     lat, lat, #-pole
    store   north, drift_north{copy}[new]
    store   east, drift_east{copy}[new]
    add     t, lat, lat_rest
    store   t, latitude{copy}[new]
    add     t, lon, lon_rest
    store   t, longitude{copy}[new]
    load    t, in_gnss_valid
    loadif  ok, t, t
.endmacro

; The speed must change as the acceleration says, and stay under a limit. When it does not, the
; inputs are at fault and not the computer: the output is flagged, and no alarm is raised.
.macro judge_inputs copy
    load    t, in_north
    fmul    t, t, t
    load    u, in_east
    fmul    u, u, u
    fadd    t, t, u
    sqrt    t, t                              ; the speed
    load    u, in_acceleration
    fmul    u, u, #dt
    fadd    u, u, speed{copy}[old]
    fsub    u, u, t                           ; the speed that is not accounted for
    fmin    gain, t, speed{copy}[old]
    fless   gain, gain, #3                    ; near rest there is no track to accelerate along
    loadif  u, gain, r0
    fmin    u, u, #6
    fmax    u, u, #-6
    fabs    gain, u
    fless   gain, gain, #5                    ; m/s: a swing from +2 g to -2 g in a frame gives 4
    and     ok, ok, gain
    fless   gain, t, #1000
    and     ok, ok, gain
    fmul    u, u, #0.9                        ; forget in about a second
    fadd    t, t, u
    store   t, speed{copy}[new]
.endmacro

; The waypoint as a unit vector: x north, y east, z up. This form stays exact when it is near.
.macro great_circle copy, out
    load    t, waypoint_longitude{copy}
    sub     t, t, lon
    cos     u, waypoint_latitude{copy}
    sin     y, t
    fmul    y, y, u
    sar     t, t, #1
    sin     t, t
    fmul    t, t, t
    fadd    u, u, u
    fmul    u, u, t                           ; cos(its latitude) (1 - cos(difference in longitude))
    load    t, waypoint_latitude{copy}
    sub     t, t, lat
    sin     x, t
    cos     z, t
    sin     sin_lat, lat
    cos     cos_lat, lat
    fmul    t, sin_lat, u
    fadd    x, x, t
    fmul    t, cos_lat, u
    fsub    z, z, t
    atan2   t, y, x
    store   t, out_bearing{out}
    fmul    x, x, x
    fmul    y, y, y
    fadd    level, x, y
    sqrt    t, level
    atan2   t, t, z
    itof    t, t
    fabs    t, t
    fmul    t, t, #mean_radius / counts
    store   t, out_distance{out}
.endmacro

; The whole computation. Its registers are numbered from `first`.
.macro lane first, copy, out
    .registers {first}, lat, lon, ok, old, new, t, u, gain, north, east, north_scale, east_scale, lat_rest, lon_rest
    blend   {copy}
  .if logical
    judge_inputs {copy}
  .endif
    store   lat, out_latitude{out}
    store   lon, out_longitude{out}
    store   ok, out_valid{out}
    .registers {first}, lat, lon, ok, old, new, t, u, x, y, z, sin_lat, cos_lat, level
    great_circle {copy}, {out}
.endmacro

; ---- Checks ------------------------------------------------------------------------------------
; `same` raises an alarm unless two words are equal, and `within` unless |a| <= x. An alarm sends
; the machine to `recover`.

.macro compare_copies word, bank
    load    t, {word}_1[{bank}]
    same    t, {word}_2[{bank}], triple
    same    t, {word}_3[{bank}], triple
.endmacro

.macro compare_old_copies word
    compare_copies {word}, old
.endmacro

; The third copy is written before the comparison, so that no later flip can spoil two copies.
.macro keep word
    load    t, {word}_1[new]
  .if triple
    store   t, {word}_3[new]
  .endif
  .if double
    same    t, {word}_2[new], double
  .else
    store   t, {word}_2[new]
  .endif
.endmacro

; A position moves no further than the fastest input and the pull of GNSS can take it.
.macro limit_move word, fix, reach
    load    t, out_{word}
    sub     t, t, {word}_1[old]
    itof    t, t
    loadif  t, x, r0
    load    u, {fix}
    sub     u, u, {word}_1[old]
    itof    u, u
    fabs    u, u
    fmul    u, u, y
    fadd    u, u, {reach}
    within  t, u, logical
.endmacro

; Every line of the ALU's result goes both high and low.
.macro test_alu_lines
    load    t, #0x12345678
    add     u, t, #0x55555555 - 0x12345678
    same    u, #0x55555555, active
    xor     u, t, #0xaaaaaaaa ^ 0x12345678
    same    u, #0xaaaaaaaa, active
.endmacro

.macro problem operation, left, right, answer
    load    t, #{left}
    {operation} t, t, #{right}
    same    t, #{answer}, active
.endmacro

.macro function_problem operation, argument, answer
    {operation} t, #{argument}
    same    t, #{answer}, active
.endmacro

.macro add_four first
    add     t, t, rom_start + {first}[u]
    add     t, t, rom_start + {first} + 1[u]
    add     t, t, rom_start + {first} + 2[u]
    add     t, t, rom_start + {first} + 3[u]
.endmacro

; The slice of ROM whose number is in x.
.macro test_rom_slice
    mul     u, x, #slice_words
    load    t, r0
    add_four 0
    add_four 4
    add_four 8
    add_four 12
    same    t, rom_sums[x], active
.endmacro

.macro test_whole_rom name
    load    x, #rom_slices
{name}:
    sub     x, x, #1
    test_rom_slice
    jnz     x, {name}
.endmacro

; One element of a march: at each address in turn, read one pattern and write another.
.macro march name, from, step, expected, written
    load    x, #{from}
    load    y, #ram_end - ram_start
{name}:
    same    {expected}, [x], active
    store   {written}, [x]
    add     x, x, #{step}
    sub     y, y, #1
    jnz     y, {name}
.endmacro

.macro set_waypoint copy
    load    t, in_waypoint_latitude
    store   t, waypoint_latitude{copy}
    load    t, in_waypoint_longitude
    store   t, waypoint_longitude{copy}
.endmacro

; ---- Each frame --------------------------------------------------------------------------------
; `watch` opens a section. The assembler counts its cycles, and puts that budget in ROM.

frame:
    watch
navigate:
    lane    r1, _1,

.if triple
    ; After their use, so that a flip has no gap between the check and the use.
compare_storage:
    watch
    for_each_word compare_old_copies
    compare_copies waypoint_latitude, r0
    compare_copies waypoint_longitude, r0
.endif

.if identity
identities:
    watch
    fmul    t, sin_lat, sin_lat
    fmul    u, cos_lat, cos_lat
    fadd    t, t, u
    fsub    t, t, #1
    within  t, #1e-6, identity                ; sin² + cos² = 1, to 16 roundings of 2^-24
    fmul    t, z, z
    fadd    t, t, level
    fsub    t, t, #1
    within  t, #4e-6, identity                ; x² + y² + z² = 1, to 64 of them
.endif

.if logical
limits:
    watch
    itof    t, out_latitude
    within  t, #pole, logical
    load    t, out_distance
    fsub    t, t, #mean_radius * pi / 2
    within  t, #mean_radius * pi / 2 + 10, logical
    load    t, drift_north_1[new]
    within  t, #drift_limit, logical
    load    t, drift_east_1[new]
    within  t, #drift_limit, logical
    load    y, doubt_1[new]
    within  y, #no_idea, logical
    fmin    x, y, doubt_1[old]
    fless   x, x, #1e-9                       ; lost, so free to jump
    fmul    y, y, #1.001
    load    z, #stride * 2300                 ; m/s: a port's range and the drift, and 4% more
    limit_move latitude, in_gnss_latitude, z
    cos     t, latitude_1[old]
    fdiv    z, z, t
    limit_move longitude, in_gnss_longitude, z
.endif

.if truncated
    ; The haversine formula cut to its first term. docs/computer.md derives the two bounds.
flat_earth:
    watch
    .registers r6, t, u, x, y, z, spread, flat
    load    x, waypoint_latitude_1
    sub     x, x, out_latitude
    itof    x, x
    fmul    x, x, #1 / counts
    load    z, waypoint_longitude_1
    sub     z, z, out_longitude
    itof    z, z
    fmul    z, z, #1 / counts
    cos     y, waypoint_latitude_1
    fmul    y, y, z
    cos     flat, out_latitude
    fmul    flat, flat, z
    fmul    flat, flat, y
    fmul    t, x, x
    fadd    flat, flat, t                     ; the distance in radians, squared
    fmul    spread, z, z
    fadd    spread, spread, t
    load    t, out_distance
    fmul    t, t, #1 / mean_radius
    fmul    t, t, t
    fsub    t, t, flat
    fmul    u, spread, #1 / 12
    fadd    u, u, #2e-4
    fmul    u, u, spread
    fadd    u, u, #1e-13
    within  t, u, truncated
    sin     t, out_bearing
    fmul    t, t, x
    cos     u, out_bearing
    fmul    u, u, y
    fsub    t, t, u                           ; how far to one side the bearing passes
    fmul    u, spread, #1.1
    fadd    u, u, #1e-8
    within  t, u, truncated
.endif

.if double
    ; Its own code, constants, registers and copy of the state: no one flip misleads both lanes.
navigate_again:
    watch
    lane    r8, _2, _2
.endif

.registers r1, old, new, t, u, x, y, z
.if double or triple
keep_state:
    watch
    choose_banks
    for_each_word keep
.endif

send:
    watch
.if active
    ; Before the output leaves, since both lanes agree on what a stuck line does.
    test_alu_lines
.endif
.if double
    ; Last of all, and loaded ahead: from its comparison to `publish` a word has no guard.
    load    r8, out_valid_2
    load    r9, out_bearing_2
    load    r10, out_distance_2
    load    r11, out_longitude_2
    load    r12, out_latitude_2
    watch
    same    r8, out_valid, double
    same    r9, out_bearing, double
    same    r10, out_distance, double
    same    r11, out_longitude, double
    same    r12, out_latitude, double
.endif
    publish

.if active
    ; The frame number picks one slice of ROM and one word of RAM.
spare_cycles:
    watch
    load    y, in_frame
    rem     x, y, #rom_slices
    test_rom_slice
    rem     x, y, #ram_end - ram_start
    load    t, ram_start[x]
    xor     u, t, #-1
    store   u, ram_start[x]
    load    z, ram_start[x]
    store   t, ram_start[x]
    same    z, u, active
    same    t, ram_start[x], active
.endif
    wait

; ---- After an alarm ----------------------------------------------------------------------------

.if triple
recover:
    load    x, #latitude_3 - latitude_2
vote:
    sub     x, x, #1
    load    t, latitude_1[x]
    or      u, t, latitude_2[x]
    and     u, u, latitude_3[x]
    and     t, t, latitude_2[x]
    or      t, t, u
    store   t, latitude_1[x]
    store   t, latitude_2[x]
    store   t, latitude_3[x]
    jnz     x, vote
    jump    frame
.endif

; ---- Power-up ----------------------------------------------------------------------------------

reset:
.if active
    test_alu_lines
    problem sub, 1000, 1234, -234
    problem mul, -1234, 5678, -1234 * 5678
    problem and, 0x0ff0, 0x3c3c, 0x0c30
    problem or, 0x0ff0, 0x3c3c, 0x3ffc
    problem sar, -4096, 5, -128
    problem fadd, 1.5, 2.25, 3.75
    problem fmul, -1.5, 2.25, -3.375
    problem fdiv, 1.0, 3.0, 1 / 3
    problem atan2, 1.0, -1.0, 3 << 29
    function_problem sqrt, 2, sqrt(2)
    function_problem sin, 1 << 29, sqrt(0.5)
    function_problem ftoi, -1234.75, -1235
    ; Twice, or a flip in the test itself would let it pass.
    test_whole_rom test_rom
    test_whole_rom test_rom_again
.endif

    load    x, #ram_end - ram_start
clear_ram:
    sub     x, x, #1
    store   r0, ram_start[x]
    jnz     x, clear_ram

.if active
    ; March C-, whose first element was the clearing.
    load    z, #-1
    march   march_up_ones, ram_start, 1, r0, z
    march   march_up_zeros, ram_start, 1, z, r0
    march   march_down_ones, ram_end - 1, -1, r0, z
    march   march_down_zeros, ram_end - 1, -1, z, r0
    march   march_read, ram_start, 1, r0, r0
.endif

    set_waypoint _1
.if double or triple
    set_waypoint _2
.endif
.if triple
    set_waypoint _3
.endif
    jump    frame
