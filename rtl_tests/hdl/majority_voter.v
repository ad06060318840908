// Bitwise two-out-of-three vote. Combinational.
//
// disagree_o[n] is high exactly when lane n (a, b, c) differs from y_o in any bit.
module majority_voter #(
    parameter integer WIDTH = 8
) (
    input  wire [WIDTH-1:0] a_i,
    input  wire [WIDTH-1:0] b_i,
    input  wire [WIDTH-1:0] c_i,
    output wire [WIDTH-1:0] y_o,
    output wire [      2:0] disagree_o
);
  assign y_o = (a_i & b_i) | (a_i & c_i) | (b_i & c_i);
  assign disagree_o = {c_i != y_o, b_i != y_o, a_i != y_o};
endmodule
