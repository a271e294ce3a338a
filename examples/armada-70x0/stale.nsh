# The CPU fills a buffer, and the device is sent to read it with no Map: the data is still in the cache.
call PciIo.Attributes EfiPciIoAttributeOperationEnable EFI_PCI_IO_ATTRIBUTE_MEMORY|EFI_PCI_IO_ATTRIBUTE_BUS_MASTER NULL
call gBS.AllocatePages AllocateAddress EfiBootServicesData 1 0x100000
mm 100000 5a
# Source, destination, count and command, as four 64-bit registers.
call PciIo.Mem.Write EfiPciIoWidthUint64 0 0x80 4 0000100000000000000004000000000040000000000000000100000000000000
stall 100
