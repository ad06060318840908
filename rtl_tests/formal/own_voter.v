// A user's voter, as `candidate`: whenever two inputs are equal, the output equals them.
module own_voter #(parameter WIDTH = 1, OTHERS = 1) (
    input [WIDTH-1:0] a, b, c,
    input [OTHERS-1:0] others,
    output [WIDTH-1:0] y,
    output holds_ab, holds_ac, holds_bc
);
  candidate dut (.a(a), .b(b), .c(c), .others(others), .y(y));

  assign holds_ab = a != b || y == a;
  assign holds_ac = a != c || y == a;
  assign holds_bc = b != c || y == b;
endmodule
