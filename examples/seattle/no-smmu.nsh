# There is no RAM below 4 GB for a bounce buffer, so nothing can be mapped.
call PciIo.Attributes EfiPciIoAttributeOperationEnable EFI_PCI_IO_ATTRIBUTE_MEMORY|EFI_PCI_IO_ATTRIBUTE_BUS_MASTER NULL
expect EFI_OUT_OF_RESOURCES call PciIo.Map EfiPciIoOperationBusMasterRead 0x8000001000 64
