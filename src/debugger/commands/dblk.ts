// `dblk`: blocks of a disk in hex.
import { pagesFor } from '../../uefi/boot-services';
import { BlockIo } from '../../uefi/protocols/block-io';
import { check } from '../../uefi/status';
import { bigArgument, CommandError, numberArgument, printDump, type Command } from './command';

const MOST_BLOCKS = 0x10;

export const dblk: Command = {
  name: 'dblk',
  usage: 'DEVICE [LBA [BLOCKS]]',
  summary: 'Prints blocks of a disk. As in the Shell, the numbers are hex',
  run(context, [device, first = '0', count = '1', ...rest]) {
    const { dxe } = context;
    if (device === undefined || rest.length > 0) throw new CommandError(`usage: dblk ${dblk.usage}`);
    const blockIo = dxe.get(context.handle(device), BlockIo);
    if (!blockIo?.Media) throw new CommandError(`${device} is not a block device`);
    const { MediaId, MediaPresent, BlockSize, LastBlock } = blockIo.Media;
    const [lba, blocks] = [
      bigArgument(first, 'the LBA', 16),
      numberArgument(count, 'the count of blocks', 16, MOST_BLOCKS) || 1,
    ];
    if (!MediaPresent) throw new CommandError(`${device} has no medium`);
    if (lba + BigInt(blocks) > LastBlock + 1n)
      throw new CommandError(`the last block of ${device} is 0x${LastBlock.toString(16)}`);
    const size = blocks * BlockSize;
    dxe.scope((defer) => {
      const buffer = dxe.allocatePages(pagesFor(size));
      defer(() => dxe.bs.FreePages(buffer, pagesFor(size)));
      check(blockIo.ReadBlocks(MediaId, lba, size, buffer), 'ReadBlocks');
      const digits = (value: bigint | number, width: number): string =>
        value.toString(16).toUpperCase().padStart(width, '0');
      context.print(`LBA ${digits(lba, 16)} Size ${digits(size, 8)} bytes BlkIo ${digits(blockIo.address, 8)}`);
      printDump(context, dxe.ram.read(buffer, size));
    });
  },
};
