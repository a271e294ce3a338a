# Try the function breakpoints `SmbusHc.Execute`, `Smbus2Ppi.Execute` and `i2c 0x61`. The PPIs are in the Handles view.

# One chip has an address from power-on, and ARP finds one for the other.
expect 0x10 smbus arp

# A record that takes three frames, and an opcode that gets the error frame.
expect "53 6c 6f 74" smbus framed 0x6c 1 -pec
expect EFI_DEVICE_ERROR smbus framed 0x6c 2

# Only the first write goes into the S3 boot script, so only it survives a sleep.
smbus write-word 0x2a 0x40 0xbeef -pec -save
smbus write-word 0x2a 0x41 0xcafe -pec
resume
expect 0xbeef smbus read-word 0x2a 0x40 -via ppi
expect 0x0000 smbus read-word 0x2a 0x41
