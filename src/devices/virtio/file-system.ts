// `host-fs`: a host folder as a virtio file system (Virtio 1.2, 5.11), which EDK II's VirtioFsDxe also drives.
import path from 'node:path';
import { nameIn } from '../../hardware/layout';
import { Errno, FS_CONFIG, FuseOpcode, FuseRequest, FuseResponse, TransferIn } from '../../hardware/virtio/file-system';
import { VirtioId } from '../../hardware/virtio/ring';
import { deviceType } from '../device-type';
import { IMAGE_HISTORY } from '../disk-image';
import { FuseServer, LONGEST_TRANSFER } from '../files/fuse-server';
import { HostFolder, refusalOf } from '../files/host-folder';
import { PCI_OPTIONS } from '../pci/host';
import { RingError } from '../request-log';
import type { QueueRole } from './device';
import { plugVirtioPci } from './pci';

const QUEUE_SIZE = 128;

function requestQueue(server: FuseServer, name: string): QueueRole {
  const describe = (header: Uint8Array): string => {
    const { opcode, node } = FuseRequest.decode(header);
    return nameIn(FuseOpcode, opcode) + (opcode === FuseOpcode.INIT ? '' : ` ${server.nameOf(node)}`);
  };
  return {
    name,
    size: QUEUE_SIZE,
    serve({ head, readable, writable }) {
      const header = readable.read(0, FuseRequest.size);
      const { opcode, node, unique, length } = FuseRequest.decode(header);
      const room = writable.length - FuseResponse.size;
      if (readable.length < FuseRequest.size || (room < 0 && opcode !== FuseOpcode.FORGET))
        throw new RingError(`the request at descriptor ${head} is too short for its headers`, 'short-descriptor');
      const request = describe(header);
      const size = Math.min(readable.length, Math.max(length, FuseRequest.size)) - FuseRequest.size;
      const body = readable.read(FuseRequest.size, Math.min(size, TransferIn.size + LONGEST_TRANSFER));
      let [answer, errno]: [Uint8Array, number] = [new Uint8Array(), Errno.OK];
      try {
        answer = server.answer(opcode, node, Buffer.from(body.buffer), room);
      } catch (error) {
        errno = Errno[refusalOf(error)];
      }
      if (answer.length > Math.max(0, room))
        throw new RingError(
          `the answer to ${request} needs ${answer.length} bytes, and has ${room}`,
          'short-descriptor',
        );
      // FORGET has no response, whatever room the chain has.
      if (opcode === FuseOpcode.FORGET) return { request, result: 'OK', written: 0 };
      const response = FuseResponse.encode({ length: FuseResponse.size + answer.length, error: -errno, unique });
      const written = writable.write(0, response) + writable.write(response.length, answer);
      return { request, result: nameIn(Errno, errno), failed: errno !== Errno.OK, written };
    },
    describe({ readable }) {
      const header = readable.peek(0, FuseRequest.size);
      return header && describe(header);
    },
  };
}

export const HOST_FS = deviceType({
  name: 'host-fs',
  summary: 'a folder of the host as a file system, over virtio on PCI',
  options: {
    path: { kind: 'file', summary: 'the folder', required: true },
    write: { kind: 'switch', summary: 'let the firmware change the folder' },
    tag: { kind: 'text', summary: "the volume's label; the folder's name where absent" },
    iommu_platform: { kind: 'switch', summary: "its DMA goes through the board's IOMMU; on by default" },
    ...PCI_OPTIONS,
  },
  create(site, options) {
    const folder = new HostFolder(options.path, options.write ?? false, site.find(IMAGE_HISTORY));
    // EDK II's driver takes only printable ASCII.
    const tag = Buffer.from((options.tag ?? (path.basename(options.path) || 'host')).replace(/[^ -~]/g, '_'));
    const name = site.machine.nextName('host-fs');
    const server = new FuseServer(folder);
    plugVirtioPci(
      site,
      options.id ?? name,
      VirtioId.FILE_SYSTEM,
      { ...options, iommu_platform: options.iommu_platform ?? true },
      () => ({
        features: 0n,
        featureNames: {},
        config: FS_CONFIG,
        behaviours: { TAG: { get: (index) => tag[index] ?? 0 }, REQUEST_QUEUES: { get: () => 1 } },
        queues: [requestQueue(server, 'hiprio'), requestQueue(server, 'requestq')],
      }),
    );
  },
});
