# All DRAM is above 4 GB. The SMMU shows its first 4 GB at device address 0.
pci
expect Hello type fs0:\hello.txt
show dma
translate virtio-blk0 ffffd000
