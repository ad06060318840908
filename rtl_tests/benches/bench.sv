// Every block at a small and a full size, in one design, so that one build serves all benches.
// A rig only gives each port a variable, for cocotb to drive or read.
module bench;
  majority_rig #(3) majority_small ();
  majority_rig #(64) majority_full ();
  register_rig #(2, 2) register_small ();
  register_rig #(32, 32'h5a3c_96e1) register_full ();
  selector_rig #(3, 0) selector_small ();
  selector_rig #(3, 1) selector_small_wrap ();
  selector_rig #(21, 0) selector_full ();
  selector_rig #(19, 1) selector_full_wrap ();
  monitor_rig #(3, 0, 4) monitor_small ();
  monitor_rig #(3, 1, 1) monitor_small_wrap ();
  monitor_rig #(19, 1, 5) monitor_full ();
  watchdog_rig #(2, 4) watchdog_small ();
  watchdog_rig #(1, 1) watchdog_least ();
  watchdog_rig #(100, 255) watchdog_full ();
  top_rig #(19, 1, 5, 4, 12, 1) top_angle ();
  top_rig #(32, 0, 3, 2, 7, 1) top_linear ();
  top_rig #(2, 1, 0, 1, 3, 1) top_least ();
  top_rig #(19, 1, 5, 4, 12, 0) top_plain ();
endmodule

module majority_rig #(parameter integer WIDTH = 1);
  logic [WIDTH-1:0] a_i, b_i, c_i;
  wire [WIDTH-1:0] y_o;
  wire [2:0] disagree_o;
  majority_voter #(WIDTH) dut (.*);
endmodule

module register_rig #(parameter integer WIDTH = 1, parameter integer RESET_VALUE = 0);
  logic clk_i, rst_ni;
  logic [2:0] en_i;
  logic [3*WIDTH-1:0] d_i;
  wire [3*WIDTH-1:0] q_o;
  wire [2:0] upset_o;
  tmr_register #(WIDTH, RESET_VALUE[WIDTH-1:0]) dut (.*);
endmodule

module selector_rig #(parameter integer WIDTH = 1, WRAP = 0);
  logic [WIDTH-1:0] a_i, b_i, c_i;
  logic [2:0] usable_i;
  wire [WIDTH-1:0] value_o;
  mid_value_selector #(WIDTH, WRAP) dut (.*);
endmodule

module monitor_rig #(parameter integer WIDTH = 1, WRAP = 0, PERSISTENCE = 1);
  logic clk_i, rst_ni, frame_i;
  logic [WIDTH-1:0] a_i, b_i, c_i, threshold_i;
  logic [2:0] valid_i, readmit_i;
  wire trusted_o;
  wire [2:0] usable_o, odd_o, excluded_o, upset_o;
  channel_monitor #(WIDTH, WRAP, PERSISTENCE) dut (.*);
endmodule

module watchdog_rig #(parameter integer OPEN = 1, CLOSE = 1);
  logic clk_i, rst_ni, kick_i, clear_i;
  wire early_o, late_o;
  wire [2:0] upset_o;
  window_watchdog #(OPEN, CLOSE) dut (.*);
endmodule

module top_rig #(
    parameter integer WIDTH = 1, WRAP = 0, PERSISTENCE = 1, OPEN = 1, CLOSE = 1, TMR = 1
);
  logic clk_i, rst_ni, frame_i, clear_i;
  logic [WIDTH-1:0] a_i, b_i, c_i, threshold_i;
  logic [2:0] valid_i, readmit_i;
  wire [WIDTH-1:0] value_o;
  wire valid_o, early_o, late_o;
  wire [2:0] excluded_o, usable_o, upset_o;
  voter_top #(WIDTH, WRAP, PERSISTENCE, OPEN, CLOSE, TMR) dut (.*);
endmodule
