# Try the function breakpoints `spi 0x20` (an erase), `MarvellSpiFlash.Write` and `mmio spi0.DATA_OUT`.
expect w25q128bv sf probe

sf writefile fs0:env.txt 0x10000
expect "console=ttyS0" sf dump 0x10000 32

# Programming only clears bits, so writing over data spoils it.
sf writefile fs0:env.txt 0x10001
sf dump 0x10000 32

# An update erases first.
sf updatefile fs0:env.txt 0x10001
expect "cconsole=ttyS0" sf dump 0x10000 32

sf erase 0x10000 0x1000
expect "FF FF FF FF" sf dump 0x10000 4
