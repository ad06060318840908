// Each bit of the output is the value that at least two inputs have.
module majority_output #(parameter WIDTH = 32) (input [WIDTH-1:0] a, b, c);
  wire [WIDTH-1:0] y;
  majority_voter #(WIDTH) dut (.a_i(a), .b_i(b), .c_i(c), .y_o(y), .disagree_o());

  always_comb for (int n = 0; n < WIDTH; n++) assert (y[n] == (2'(a[n]) + b[n] + c[n] >= 2));
endmodule

// A lane is flagged if and only if it stands alone in some bit.
module majority_flags #(parameter WIDTH = 32) (input [WIDTH-1:0] a, b, c);
  wire [2:0] flags;
  majority_voter #(WIDTH) dut (.a_i(a), .b_i(b), .c_i(c), .y_o(), .disagree_o(flags));

  always_comb assert (flags == {|((c ^ a) & (c ^ b)), |((b ^ a) & (b ^ c)), |((a ^ b) & (a ^ c))});
endmodule
