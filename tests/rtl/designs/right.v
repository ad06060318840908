// Correct voters, in the ways that people write them.
module bitwise #(parameter W = 8) (input [W-1:0] a, b, c, output [W-1:0] y);
  assign y = a & b | b & c | a & c;
endmodule

module wordwise #(parameter W = 67) (input [W-1:0] a, b, c, output reg [W-1:0] y, output reg none);
  always @* begin
    none = 0;
    if (a == b || a == c) y = a;
    else if (b == c) y = b;
    else {none, y} = {1'b1, {W{1'b0}}};
  end
endmodule

module gates (a, b, c, y);
  input a, b, c;
  output y;
  and #2 (ab, a, b), (ac, a, c), (bc, b, c);
  or #3 (y, ab, ac, bc);
endmodule

module median (input signed [11:0] a, b, c, output signed [11:0] y);
  wire signed [11:0] low = a < b ? a : b, high = a < b ? b : a;
  assign y = c < low ? low : c > high ? high : c;
endmodule

module table_lookup (input [0:3] a, b, c, output [0:3] y);
  function vote(input [2:0] bits);
    casez (bits)
      3'b11?, 3'b1?1, 3'b?11: vote = 1;
      default: vote = 0;
    endcase
  endfunction
  genvar n;
  for (n = 0; n < 4; n = n + 1) begin : g
    assign y[n] = vote({a[n], b[n], c[n]});
  end
endmodule

module x_when_none (input [15:0] a, b, c, output [15:0] y);
  assign y = a == b ? a : a == c ? a : b == c ? b : 16'bx;
endmodule

module z_when_none (input [15:0] a, b, c, output [15:0] y);
  assign y = a == b || a == c ? a : b == c ? b : 16'bz;
endmodule

module holds_when_none (input [7:0] a, b, c, output reg [7:0] y);
  always @(a or b or c)
    if (a == b || a == c) y = a;
    else if (b == c) y = b;
endmodule

module counts_errors (input clk, rst, input [7:0] a, b, c, output [7:0] y, output reg [3:0] errors);
  bitwise vote (a, b, c, y);
  always @(posedge clk or posedge rst)
    if (rst) errors <= 0;
    else if (a != b || a != c) errors <= errors + 1;
endmodule

module gated (input enable, input [7:0] a, b, c, output [7:0] y);
  assign y = enable ? a & b | b & c | a & c : 0;
endmodule

module packed_lanes (input [24:1] d, output [8:0] result);
  assign result = {d[8:1] & d[16:9] | d[16:9] & d[24:17] | d[8:1] & d[24:17], d[8:1] != d[16:9]};
endmodule

module \odd.name (input [1:0] \a;b , \"q" , \reg , output [1:0] \y#0 );
  assign \y#0 = \a;b == \"q" ? \a;b : \reg ;
endmodule

module counts_ones (input [2:0] a, b, c, output reg [2:0] y);
  integer n;
  always @* for (n = 0; n < 3; n = n + 1) y[n] = (a[n] + b[n] + c[n]) / 2;
endmodule
