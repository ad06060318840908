module term_missing (input [7:0] a, b, c, output [7:0] y);
  assign y = a & b | a & c;
endmodule

module one_pattern (input [31:0] a, b, c, output [31:0] y);
  assign y = b == 32'hdeadbeef && c == b ? a : a & b | b & c | a & c;
endmodule

module top_bit_ignored (input [127:0] a, b, c, output [127:0] y);
  assign y = a[126:0] == b[126:0] ? a : c;
endmodule

module x_too_soon (input [7:0] a, b, c, output [7:0] y);
  assign y = a == b || a == c ? a : 8'bx;
endmodule

module z_too_soon (input a, b, c, output y);
  assign y = a & b | b & c | a & c ? 1'b1 : 1'bz;
endmodule

module latch_too_soon (input [7:0] a, b, c, output reg [7:0] y);
  always @* if (a == b || a == c) y = a;
endmodule

module bit_undriven (input [3:0] a, b, c, output [3:0] y);
  assign y[2:0] = a & b | b & c | a & c;
endmodule

module assumes_its_way_out (input [3:0] a, b, c, output [3:0] y);
  assign y = a;
`ifdef SYNTHESIS
  always @* assume (a == b);
`endif
endmodule

module registered (input clk, input [7:0] a, b, c, output reg [7:0] y);
  always @(posedge clk) y <= a & b | b & c | a & c;
endmodule

module two_drivers (input [3:0] a, b, c, output [3:0] y);
  assign y = a & b;
  assign y = c | a;
endmodule

module inputs_shorted (input [3:0] a, b, c, output [3:0] y);
  assign y = a;
  assign y = b;
endmodule

module narrow (input [7:0] a, b, c, output [3:0] y);
  assign y = a;
endmodule

module not_sensitive (input [7:0] a, b, c, output reg [7:0] y);
  always @(a or b) y = a & b | b & c | a & c;
endmodule
