// Whether a value lies between two ends. With WRAP, that is on the shorter arc.
module lies_between #(parameter WIDTH = 19, WRAP = 0) (
    input signed [WIDTH-1:0] one, other, value,
    output between, near
);
  wire [WIDTH-1:0] span = other - one, along = value - one;
  wire [WIDTH-1:0] arc = span[WIDTH-1] ? -span : span;

  assign between = !WRAP ? (one <= value && value <= other) || (other <= value && value <= one)
                 : span[WIDTH-1] ? along >= span || along == 0 : along <= span;
  // Three angles spread evenly round the circle have no middle one.
  assign near = !WRAP || arc <= ((64'd1 << WIDTH) - 1) / 3;
endmodule

// Whichever two lanes are the good ones, the value lies between them, whatever the third holds and
// whether or not it is usable. Good angles are less than a third of a turn apart.
module selector_between #(parameter WIDTH = 19, WRAP = 0) (
    input signed [WIDTH-1:0] a, b, c,
    input [2:0] usable
);
  wire signed [WIDTH-1:0] value;
  wire [2:0] between, near;

  mid_value_selector #(WIDTH, WRAP) dut (
      .a_i(a), .b_i(b), .c_i(c), .usable_i(usable), .value_o(value));
  lies_between #(WIDTH, WRAP) without_a (b, c, value, between[0], near[0]);
  lies_between #(WIDTH, WRAP) without_b (a, c, value, between[1], near[1]);
  lies_between #(WIDTH, WRAP) without_c (a, b, value, between[2], near[2]);

  always_comb
    for (int bad = 0; bad < 3; bad++)
      if (&(usable | 3'(1 << bad)) && near[bad]) assert (between[bad]);
endmodule
