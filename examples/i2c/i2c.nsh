# Try the function breakpoints `i2c 0x57`, `i2c nack` and `mmio i2c1.DATA`, and open the Buses view at a stop.
eeprom list

# The serial number, from the 24C02 on bus 1.
expect "53 4e 30 30 30 30 34 32" eeprom read 0x57 1 0x20 8

# This one is behind channel 2 of the switch, which the host connects first.
eeprom write 0x50 0 0x1c 8 -d 0xab
expect "ff ab ab" eeprom read 0x50 0 0x1b 3

# The PCDs list this chip, but it is not fitted.
expect EFI_NO_RESPONSE eeprom read 0x50 1 0 1

# 41.5 degrees.
expect "29 80" i2c read 0 0x48 2 0x00

# For PulseView or GTKWave, add: vcd i2c.vcd
