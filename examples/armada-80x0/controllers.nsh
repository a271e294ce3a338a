# PcdPciEXhci, PcdPciEAhci and PcdPciESdhci choose the controllers that get a PciIo.
dh -p PciIo
pci
expect Hello type fs0:\hello.txt
show dma
