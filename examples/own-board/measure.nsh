# Try the function breakpoint `mmio thermometer.CONTROL`, and open the Registers view.
expect 4B494C4E mm 1C200000 -w 4 -MMIO -n

# Start a conversion. STATUS is BUSY, and later DONE.
mm 1C200004 1 -w 4 -MMIO -n
expect 0x00000001 mm 1C200008 -w 4 -MMIO -n
stall 200
expect 0x00000002 mm 1C200008 -w 4 -MMIO -n
expect 0x00000014 mm 1C20000C -w 4 -MMIO -n
