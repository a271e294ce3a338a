// virtio-rng (Virtio 1.1, 5.4). Its bytes follow from a seed, so that runs repeat.
import { formatSize } from '../../common/numbers';
import { registerMap } from '../../hardware/register-map';
import { VirtioId } from '../../hardware/virtio/ring';
import { RingError } from '../request-log';
import { virtioTypes } from './device-types';
import type { Chain } from './queue';

const QUEUE_SIZE = 8;
/** A device may fill less than it is given. */
const MOST_BYTES = 64 * 1024;

/** SplitMix64, a byte at a time. */
function generator(seed: number): (count: number) => Uint8Array {
  let state = BigInt(seed);
  const stir = (value: bigint, shift: bigint, factor: bigint): bigint =>
    BigInt.asUintN(64, (value ^ (value >> shift)) * factor);
  const next = (): number => {
    state = BigInt.asUintN(64, state + 0x9e3779b97f4a7c15n);
    return Number(stir(stir(state, 30n, 0xbf58476d1ce4e5b9n), 27n, 0x94d049bb133111ebn) >> 56n);
  };
  return (count) => Uint8Array.from({ length: count }, next);
}

const describe = ({ writable }: Chain): string => `ENTROPY ${formatSize(writable.length)}`;

export const VIRTIO_RNG = virtioTypes({
  stem: 'virtio-rng',
  id: VirtioId.ENTROPY,
  summary: 'a source of random bytes, the same in every run',
  options: { seed: { kind: 'number', summary: 'another number gives other bytes', range: [0, 2 ** 32 - 1] } },
  create(_site, _device, { seed = 0 }) {
    const take = generator(seed);
    return {
      features: 0n,
      featureNames: {},
      config: registerMap({ name: 'virtio-rng', size: 0 }, {}),
      behaviours: {},
      queues: [
        {
          name: 'requestq',
          size: QUEUE_SIZE,
          describe,
          serve(chain) {
            const written = Math.min(chain.writable.length, MOST_BYTES);
            if (written === 0)
              throw new RingError(`the request at descriptor ${chain.head} has no writable byte`, 'short-descriptor');
            chain.writable.write(0, take(written));
            return { request: describe(chain), result: 'OK', failed: false, written };
          },
        },
      ],
    };
  },
});
