# The BAR holds bus address 0xf8000000, and the CPU reaches it at 0x600000000.
pci 1 0 -i
expect Hello type fs0:\hello.txt
show dma
# There is RAM at both addresses, and the device reaches only the first.
translate virtio-blk0 bffff000
translate virtio-blk0 c0000000
