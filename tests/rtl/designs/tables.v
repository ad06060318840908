primitive majority (y, a, b, c);
  output y;
  input a, b, c;
  table
    // a b c : y
    1 1 ? : 1;
    1 ? 1 : 1;
    ? 1 1 : 1;
    0 0 ? : 0;
    0 ? 0 : 0;
    b 0 0 : 0;
  endtable
endprimitive

primitive row_missing (output y, input a, b, c);
  table 11?:1; 1?1:1; ?11:1; 00?:0; 0?0:0; endtable
endprimitive

module from_table (input [1:0] a, b, c, output [1:0] y);
  majority #2 low (y[0], a[0], b[0], c[0]);
  majority (y[1], a[1], b[1], c[1]);
endmodule

module from_short_table (input a, b, c, output y);
  row_missing vote (y, a, b, c);
endmodule
