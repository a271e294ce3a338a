// `dblk`: blocks of a disk in hex.
import { pagesFor } from '../../uefi/boot-services';
import { BlockIo } from '../../uefi/protocols/block-io';
import { check } from '../../uefi/status';
import { bigArgument, numberArgument, splitArguments } from './arguments';
import { CommandError, type Command } from './command';
import { printDump, upperHex } from './printing';

const MOST_BLOCKS = 0x10;

export const dblk: Command = {
  name: 'dblk',
  usage: 'DEVICE [LBA [BLOCKS]]',
  summary: 'Prints blocks of a disk. As in the Shell, the numbers are hex',
  run(context, args) {
    const [device, first = '0', count = '1'] = splitArguments(dblk, args, 3).words;
    const { dxe } = context;
    if (device === undefined) throw new CommandError(`usage: dblk ${dblk.usage}`);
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
      context.print(`LBA ${upperHex(lba, 16)} Size ${upperHex(size, 8)} bytes BlkIo ${upperHex(blockIo.address, 8)}`);
      printDump(context, dxe.ram.read(buffer, size));
    });
  },
};
