// The voter core: channel_monitor, mid_value_selector, and a window_watchdog on the frame rate.
//
// A clock edge with frame_i high takes one frame. value_o, valid_o, excluded_o and usable_o then
// hold its result until the next. Reset is synchronous, and clears every output.
//
// early_o and late_o say that frames were not OPEN to CLOSE edges apart; they do not touch the
// vote. With TMR every flip-flop has three copies, and upset_o[n] is high while copy n of any
// register is outvoted. The logic between the registers exists once.
module voter_top #(
    parameter integer WIDTH       = 19,
    parameter integer WRAP        = 1,
    parameter integer PERSISTENCE = 5,
    parameter integer OPEN        = 4,
    parameter integer CLOSE       = 12,
    parameter integer TMR         = 1
) (
    input  wire                    clk_i,
    input  wire                    rst_ni,
    input  wire                    frame_i,
    input  wire signed [WIDTH-1:0] a_i,
    input  wire signed [WIDTH-1:0] b_i,
    input  wire signed [WIDTH-1:0] c_i,
    input  wire        [      2:0] valid_i,
    input  wire        [WIDTH-1:0] threshold_i,
    input  wire        [      2:0] readmit_i,
    input  wire                    clear_i,
    output wire signed [WIDTH-1:0] value_o,
    output wire                    valid_o,
    output wire        [      2:0] excluded_o,
    output wire        [      2:0] usable_o,
    output wire                    early_o,
    output wire                    late_o,
    output wire        [      2:0] upset_o
);
  wire [WIDTH-1:0] value_d;
  wire valid_d;
  wire [2:0] usable_d, unused_odd, monitor_upset, result_upset, watchdog_upset;

  channel_monitor #(
      .WIDTH(WIDTH),
      .WRAP(WRAP),
      .PERSISTENCE(PERSISTENCE),
      .TMR(TMR)
  ) u_monitor (
      .clk_i(clk_i),
      .rst_ni(rst_ni),
      .frame_i(frame_i),
      .a_i(a_i),
      .b_i(b_i),
      .c_i(c_i),
      .valid_i(valid_i),
      .threshold_i(threshold_i),
      .readmit_i(readmit_i),
      .usable_o(usable_d),
      .trusted_o(valid_d),
      .odd_o(unused_odd),
      .excluded_o(excluded_o),
      .upset_o(monitor_upset)
  );

  mid_value_selector #(
      .WIDTH(WIDTH),
      .WRAP (WRAP)
  ) u_selector (
      .a_i(a_i),
      .b_i(b_i),
      .c_i(c_i),
      .usable_i(usable_d),
      .value_o(value_d)
  );

  state_register #(
      .WIDTH(WIDTH + 4),
      .TMR  (TMR)
  ) u_state (
      .clk_i(clk_i),
      .rst_ni(rst_ni),
      .en_i(frame_i),
      .d_i({usable_d, valid_d, value_d}),
      .q_o({usable_o, valid_o, value_o}),
      .upset_o(result_upset)
  );

  window_watchdog #(
      .OPEN (OPEN),
      .CLOSE(CLOSE),
      .TMR  (TMR)
  ) u_watchdog (
      .clk_i(clk_i),
      .rst_ni(rst_ni),
      .kick_i(frame_i),
      .clear_i(clear_i),
      .early_o(early_o),
      .late_o(late_o),
      .upset_o(watchdog_upset)
  );

  assign upset_o = monitor_upset | result_upset | watchdog_upset;
endmodule
