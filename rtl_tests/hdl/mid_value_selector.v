// One value from three signed counts, or with WRAP from three angles. Combinational.
//
// usable_i has a bit for each lane, lane a lowest. value_o is, by the number of usable lanes:
//   three  the lane outside the farthest pair; on a tie, the lowest such lane
//   two    the lower lane plus half the step to the other, rounded down
//   one    that lane
//   none   zero
module mid_value_selector #(
    parameter integer WIDTH = 19,
    parameter integer WRAP  = 1
) (
    input  wire signed [WIDTH-1:0] a_i,
    input  wire signed [WIDTH-1:0] b_i,
    input  wire signed [WIDTH-1:0] c_i,
    input  wire        [      2:0] usable_i,
    output wire signed [WIDTH-1:0] value_o
);
  wire [WIDTH:0] step_ab, step_ac, step_bc;
  wire [WIDTH-1:0] ab, ac, bc;
  wire [2:0] unused_halves = {step_ab[0], step_ac[0], step_bc[0]};

  count_distance #(
      .WIDTH(WIDTH),
      .WRAP (WRAP)
  ) u_ab (
      .from_i(a_i),
      .to_i(b_i),
      .step_o(step_ab),
      .distance_o(ab)
  );
  count_distance #(
      .WIDTH(WIDTH),
      .WRAP (WRAP)
  ) u_ac (
      .from_i(a_i),
      .to_i(c_i),
      .step_o(step_ac),
      .distance_o(ac)
  );
  count_distance #(
      .WIDTH(WIDTH),
      .WRAP (WRAP)
  ) u_bc (
      .from_i(b_i),
      .to_i(c_i),
      .step_o(step_bc),
      .distance_o(bc)
  );

  wire [WIDTH-1:0] middle = bc >= ab && bc >= ac ? a_i : ac >= ab ? b_i : c_i;
  wire [WIDTH-1:0] lowest = usable_i[0] ? a_i : usable_i[1] ? b_i : usable_i[2] ? c_i : 0;
  wire [WIDTH-1:0] half_step = usable_i == 3'b011 ? step_ab[WIDTH:1] :
                               usable_i == 3'b101 ? step_ac[WIDTH:1] :
                               usable_i == 3'b110 ? step_bc[WIDTH:1] : 0;

  assign value_o = usable_i == 3'b111 ? middle : lowest + half_step;
endmodule
