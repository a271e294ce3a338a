# The device is given a host address above the identity map. Put a function breakpoint on `smmu` to stop at the fault.
call PciIo.Attributes EfiPciIoAttributeOperationEnable EFI_PCI_IO_ATTRIBUTE_MEMORY|EFI_PCI_IO_ATTRIBUTE_BUS_MASTER NULL
translate edu0 8100000000
# Source, destination, count and command, as four 64-bit registers.
call PciIo.Mem.Write EfiPciIoWidthUint64 0 0x80 4 0000000081000000000004000000000040000000000000000100000000000000
stall 100
