// virtio-blk (Virtio 1.1, 5.2).
import { InputError } from '../../common/errors';
import { formatSize } from '../../common/numbers';
import { nameIn } from '../../hardware/layout';
import { BLOCK_CONFIG, BlockFeature, BlockRequest, BlockRequestType } from '../../hardware/virtio/block';
import { BlockStatus, ID_LENGTH, SECTOR_SIZE } from '../../hardware/virtio/block';
import { VirtioId } from '../../hardware/virtio/ring';
import { DISK_OPTIONS, openDisk, type Disk } from '../files/disk';
import { RingError } from '../request-log';
import type { Scatter } from '../scatter';
import type { QueueRole, VirtioDevice } from './device';
import { constants, virtioTypes } from './device-types';
import { MAX_QUEUE_SIZE, type Chain } from './queue';

interface Request {
  readonly type: number;
  readonly sector: bigint;
  readonly data: Scatter;
  readonly text: string;
}

function parse(header: Uint8Array, { readable, writable }: Chain): Request {
  const { type, sector } = BlockRequest.decode(header);
  const data =
    type === BlockRequestType.WRITE ? readable.slice(BlockRequest.size) : writable.slice(0, writable.length - 1);
  const range = type <= BlockRequestType.WRITE ? ` sector ${sector}, ${formatSize(data.length)}` : '';
  return { type, sector, data, text: nameIn(BlockRequestType, type) + range };
}

/** Returns a status, and the reason if it is not OK. */
function perform(device: VirtioDevice, disk: Disk, { type, sector, data }: Request): [status: number, why?: string] {
  if (device.machine.injects(`${device.name}.error`)) return [BlockStatus.IOERR, 'injected'];
  if (type === BlockRequestType.FLUSH) return [BlockStatus.OK];
  if (type === BlockRequestType.GET_ID) {
    data.write(0, Buffer.from(`${disk.serial}\0`).subarray(0, ID_LENGTH));
    return [BlockStatus.OK];
  }
  if (type > BlockRequestType.WRITE) return [BlockStatus.UNSUPP, 'no such request'];
  const offset = Number(sector) * SECTOR_SIZE;
  if (offset + data.length > disk.image.size) return [BlockStatus.IOERR, 'past the end of the disk'];
  if (offset % disk.blockSize || data.length % disk.blockSize)
    return [BlockStatus.IOERR, `not whole blocks of ${disk.blockSize} bytes`];
  if (type === BlockRequestType.READ) disk.read(offset, data);
  else if (disk.readOnly) return [BlockStatus.IOERR, 'the disk is read-only'];
  else disk.write(offset, data);
  return [BlockStatus.OK];
}

function requestQueue(device: VirtioDevice, disk: Disk, name: string, size: number): QueueRole {
  return {
    name,
    size,
    serve(chain) {
      const { head, readable, writable } = chain;
      if (readable.length < BlockRequest.size)
        throw new RingError(
          `the request at descriptor ${head} lacks its ${BlockRequest.size}-byte header`,
          'short-descriptor',
        );
      if (writable.length === 0)
        throw new RingError(`the request at descriptor ${head} has no writable status byte`, 'short-descriptor');
      const request = parse(readable.read(0, BlockRequest.size), chain);
      const [status, why] = perform(device, disk, request);
      writable.write(writable.length - 1, Uint8Array.of(status));
      const result = nameIn(BlockStatus, status) + (why ? `: ${why}` : '');
      return { request: request.text, result, failed: status !== BlockStatus.OK, written: writable.length };
    },
    describe(chain) {
      const header = chain.readable.peek(0, BlockRequest.size);
      return header && parse(header, chain).text;
    },
  };
}

export const VIRTIO_BLK = virtioTypes({
  stem: 'virtio-blk',
  id: VirtioId.BLOCK,
  summary: 'a virtio disk',
  options: {
    ...DISK_OPTIONS,
    file: { ...DISK_OPTIONS.file, required: true },
    min_io_size: { kind: 'number', summary: 'the least efficient transfer, in bytes', range: [0, 2 ** 24] },
    opt_io_size: { kind: 'number', summary: 'the best transfer, in bytes', range: [0, 2 ** 31] },
    'num-queues': { kind: 'number', summary: 'request queues', range: [1, 64] },
    'queue-size': { kind: 'number', summary: 'entries in each queue', range: [4, MAX_QUEUE_SIZE] },
  },
  create(site, device, options) {
    const { 'num-queues': count = 1, 'queue-size': size = 256, min_io_size = 0, opt_io_size = 0 } = options;
    if (size & (size - 1)) throw new InputError(`queue-size is ${size}, and must be a power of two`);
    const disk = openDisk(site, options);
    if (min_io_size % disk.blockSize || opt_io_size % disk.blockSize)
      throw new InputError(`min_io_size and opt_io_size must be multiples of the block size, ${disk.blockSize}`);
    const sectors = disk.image.size / SECTOR_SIZE;
    const { SEG_MAX, BLK_SIZE, FLUSH, TOPOLOGY, RO, MQ } = BlockFeature;
    return {
      features: SEG_MAX | BLK_SIZE | FLUSH | TOPOLOGY | (disk.readOnly ? RO : 0n) | (count > 1 ? MQ : 0n),
      featureNames: BlockFeature,
      config: BLOCK_CONFIG,
      behaviours: constants({
        CAPACITY_LOW: sectors % 2 ** 32,
        CAPACITY_HIGH: Math.floor(sectors / 2 ** 32),
        SEG_MAX: size - 2,
        BLK_SIZE: disk.blockSize,
        PHYSICAL_BLOCK_EXP: disk.physicalExponent,
        MIN_IO_SIZE: min_io_size / disk.blockSize,
        OPT_IO_SIZE: opt_io_size / disk.blockSize,
        WRITEBACK: 1,
        REQUEST_QUEUES: count,
      }),
      queues: Array.from({ length: count }, (_, index) =>
        requestQueue(device, disk, count > 1 ? `requestq${index + 1}` : 'requestq', size),
      ),
    };
  },
});
