// So fine a precision must not run a simulator out of time.
`timescale 1ps/1fs

package vote_pkg;
  typedef struct packed {
    logic [3:0] label;
    logic [11:0] data;
  } word_t;
endpackage

module modern import vote_pkg::*; (input word_t a, b, c, output word_t y);
  function automatic word_t pick(word_t lanes[3]);
    foreach (lanes[n]) if (lanes[n] == lanes[(n+1)%3]) return lanes[n];
    return '0;
  endfunction
  always_comb y = pick('{a, b, c});
endmodule

// Wrong when the first element is the odd one, so that a counterexample shows which element is which.
module packed_array (input logic [2:0][7:0] in, output logic [7:0] y);
  assign y = in[0];
endmodule

module packed_ascending (input logic [1:3][7:0] in, output logic [7:0] y);
  assign y = in[1];
endmodule

module unpacked_array (input logic [7:0] in [3], output logic [7:0] y, output logic flags [3]);
  assign y = in[0];
  assign flags = '{default: 0};
endmodule

module complains (input [32:0] a, b, c, output logic [32:0] y);
  initial if ($bits(a) < 1) $fatal(1, "no bits");
  always_comb begin
    priority case (1'b1)
      a == b, a == c: y = a;
      b == c: y = b;
    endcase
    if (a != b) $error("a and b differ");
  end
endmodule
