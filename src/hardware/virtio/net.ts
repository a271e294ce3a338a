// The virtio network device (Virtio 1.1, 5.1).
import { UINT16, UINT8 } from '../../uefi/types';
import { layout } from '../layout';
import { registerMap } from '../register-map';
import { Feature } from './ring';

export const NetQueue = { RECEIVE: 0, TRANSMIT: 1 } as const;
export const NetFeature = { MAC: 1n << 5n, STATUS: 1n << 16n } as const;

export const NET_CONFIG = registerMap(
  { name: 'virtio-net', size: 8 },
  {
    MAC: { offset: 0, size: 1, count: 6 },
    LINK_STATUS: { offset: 6, size: 2, access: 'ro', fields: { LINK_UP: 0, ANNOUNCE: 1 } },
  },
);

export const NetHeader = layout('virtio_net_hdr', {
  flags: UINT8,
  gsoType: UINT8,
  headerLength: UINT16,
  gsoSize: UINT16,
  checksumStart: UINT16,
  checksumOffset: UINT16,
  buffers: UINT16,
});

/** A legacy header lacks the count of buffers. */
export function netHeaderSize(features: bigint): number {
  return features & Feature.VERSION_1 ? NetHeader.size : NetHeader.offsets.buffers;
}
