# A tour of qemu-virt. Press F5; it prints to the Debug Console.
echo "-- The disk, and the drivers that have its protocols open"
map
dh blk0

echo "-- A file, and every call and register access that reading it takes"
calls type fs0:\hello.txt

echo "-- Any method can be called, and its answer checked"
expect EFI_BAD_BUFFER_SIZE call blk0 BlockIo.ReadBlocks MediaId=0 Lba=0 BufferSize=100
