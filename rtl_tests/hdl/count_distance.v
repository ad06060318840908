// The signed step from one two's-complement count to another, and its size. Combinational.
//
// With WRAP the counts are angles, and the step goes the shorter way round 2**WIDTH. Exactly half
// a turn is negative.
module count_distance #(
    parameter integer WIDTH = 19,
    parameter integer WRAP  = 1
) (
    input  wire [WIDTH-1:0] from_i,
    input  wire [WIDTH-1:0] to_i,
    output wire [  WIDTH:0] step_o,
    output wire [WIDTH-1:0] distance_o
);
  wire [WIDTH:0] difference = {to_i[WIDTH-1], to_i} - {from_i[WIDTH-1], from_i};
  wire negative = WRAP != 0 ? difference[WIDTH-1] : difference[WIDTH];

  assign step_o = {negative, difference[WIDTH-1:0]};
  assign distance_o = negative ? -difference[WIDTH-1:0] : difference[WIDTH-1:0];
endmodule
