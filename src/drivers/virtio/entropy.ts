// VirtioRngDxe: the RNG protocol over a virtio entropy source.
import type { Defer, Dxe } from '../../core/dxe';
import { VirtioId } from '../../hardware/virtio/ring';
import { PAGE_SIZE, TPL_NOTIFY } from '../../uefi/boot-services';
import { guidBytes } from '../../uefi/guid';
import { knownGuid } from '../../uefi/guid-names';
import { Rng } from '../../uefi/protocols/rng';
import { VirtioDevice } from '../../uefi/protocols/virtio-device';
import { Status, StatusError } from '../../uefi/status';
import { EFI_GUID } from '../../uefi/types';
import { allocateShared } from '../bus-master';
import { controllerDriver, owned, role } from '../controller-driver';
import { masterOf, Ring, startDevice, type Virtio } from './virtio-lib';

const RAW = knownGuid('gEfiRngAlgorithmRaw');

/** Returns what fills a buffer. */
function setUp(dxe: Dxe, virtio: Virtio, defer: Defer): (buffer: number, length: number) => void {
  const ring = new Ring(dxe, virtio, 0, 1, defer);
  const { host, device } = allocateShared(dxe, masterOf(virtio), PAGE_SIZE, defer);
  return (buffer, length) => {
    for (let done = 0; done < length;) {
      const asked = Math.min(length - done, PAGE_SIZE);
      const given = ring.flush([{ device, length: asked, deviceWrites: true }]);
      if (given === 0 || given > asked) throw new StatusError(Status.DEVICE_ERROR, `The device gave ${given} bytes`);
      dxe.ram.write(buffer + done, dxe.ram.read(host, given));
      done += given;
    }
  };
}

export const VirtioRngDxe = controllerDriver(
  { name: 'VirtioRngDxe', title: 'Virtio Random Number Generator Driver' },
  role({
    consumes: VirtioDevice,
    supports: (_dxe, virtio) => virtio.SubSystemDeviceId === VirtioId.ENTROPY,
    start({ dxe, parent: virtio, defer }) {
      const fill = startDevice(dxe, virtio, 0n, defer, () => setUp(dxe, virtio, defer));
      const rng = owned(dxe, defer, Rng, {
        GetInfo(size, list) {
          if (!size) return Status.INVALID_PARAMETER;
          const fits = size.value >= EFI_GUID.size;
          if (fits && !list) return Status.INVALID_PARAMETER;
          size.value = EFI_GUID.size;
          if (fits) dxe.ram.write(list, guidBytes(RAW));
          return fits ? Status.SUCCESS : Status.BUFFER_TOO_SMALL;
        },
        GetRNG(algorithm, length, buffer) {
          if (length === 0 || !buffer) return Status.INVALID_PARAMETER;
          if (algorithm && algorithm !== RAW) return Status.UNSUPPORTED;
          dxe.atTpl(TPL_NOTIFY, () => fill(buffer, length));
          return Status.SUCCESS;
        },
      });
      return [[Rng, rng]];
    },
  }),
);
