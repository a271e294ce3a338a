// Each virtio device comes in two forms: NAME-pci, and NAME-device for an MMIO slot.
import type { Behaviour } from '../../machine/register-bank';
import { deviceType, type DeviceType, type Options, type OptionValues, type Site } from '../device-type';
import type { Personality, VirtioDevice } from './device';
import { plugVirtioMmio, VIRTIO_MMIO_OPTIONS } from './mmio';
import { plugVirtioPci, VIRTIO_PCI_OPTIONS } from './pci';

interface VirtioType<O extends Options> {
  readonly stem: string;
  readonly id: number;
  readonly summary: string;
  readonly options: O;
  create(site: Site, device: VirtioDevice, options: OptionValues<O>): Personality;
}

export function virtioTypes<const O extends Options>({
  stem,
  id,
  summary,
  options,
  create,
}: VirtioType<O>): DeviceType[] {
  const form = (suffix: string, where: string, extra: Options, plug: typeof plugVirtioPci): DeviceType =>
    deviceType<Options>({
      name: `${stem}-${suffix}`,
      aliases: suffix === 'pci' ? [stem] : [],
      summary: `${summary}, ${where}`,
      options: { ...options, ...extra },
      create(site, values) {
        const name = site.machine.nextName(stem);
        plug(site, String(values.id ?? name), id, values, (device) => create(site, device, values as OptionValues<O>));
      },
    });
  return [
    form('pci', 'on PCI', VIRTIO_PCI_OPTIONS, plugVirtioPci),
    form('device', 'in a virtio-mmio slot', VIRTIO_MMIO_OPTIONS, plugVirtioMmio),
  ];
}

/** Configuration fields that never change. */
export function constants(values: Readonly<Record<string, number>>): Record<string, Behaviour> {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, { get: () => value }]));
}
