/* Lays an ELF file out as the PE image that is made from it, as EDK II's builds do. */
SECTIONS {
  . = 0x1000;
  .text : { *(.text .text.* .rodata .rodata.* .got .got.*) }
  .data ALIGN(0x1000) : { *(.data .data.* .bss .bss.*) }
  .dynamic : { *(.dynamic) }
  .rela.dyn : { *(.rela .rela.*) }
  .eh_frame : { KEEP(*(.eh_frame)) }
  /DISCARD/ : { *(.interp .comment .note.*) }
}
