// The PCI libraries of Armada 7k and 8k. Its platforms describe the controller in C, and not in PCDs.
import type { Dxe } from '../../core/dxe';
import type { LibraryInstance } from '../../core/model-driver';
import { ARMADA_PCIE, AtuType, OUTER_SHAREABLE, ROOT_COMPLEX } from '../../hardware/pci/armada';
import { allOnes } from '../../hardware/pci/config';
import { ecamSegment, PciHostBridgeLib, PciSegmentLib, type RootAperture } from './platform-libs';

interface Window {
  readonly base: number;
  readonly size: number;
  readonly busBase?: number;
}

export interface ArmadaController {
  readonly registers: number;
  readonly config: Window;
  readonly io: Window;
  readonly mem32: Window;
  readonly mem64: Window;
}

const R = ARMADA_PCIE.registers;
const BUS_SIZE = 2 ** 20;
const DEVICE_SIZE = 2 ** 15;

function bringUp(dxe: Dxe, { registers, config, io, mem32, mem64 }: ArmadaController): void {
  const controller = dxe.registers(registers);
  const { LTSSM_ENABLE, DEVICE_TYPE } = R.GLOBAL_CONTROL.fields;
  for (const user of [R.ARUSER, R.AWUSER]) controller.write(user, user.fields.DOMAIN.set(0, OUTER_SHAREABLE));
  controller.write(R.GLOBAL_CONTROL, DEVICE_TYPE.set(LTSSM_ENABLE.mask, ROOT_COMPLEX));

  const regions: [type: number, window: Window][] = [
    [AtuType.MEMORY, mem32],
    [AtuType.CONFIG_0, { base: config.base, size: BUS_SIZE, busBase: 0 }],
    [AtuType.CONFIG_1, { base: config.base + BUS_SIZE, size: config.size - BUS_SIZE, busBase: 0 }],
    [AtuType.IO, io],
    [AtuType.MEMORY, mem64],
  ];
  regions.forEach(([type, { base, size, busBase = base }], index) => {
    const { ENABLE, CFG_SHIFT } = R.ATU_CONTROL.fields;
    controller.write(R.ATU_VIEWPORT, index);
    controller.write(R.ATU_BASE_LOW, base % 2 ** 32);
    controller.write(R.ATU_BASE_HIGH, Math.floor(base / 2 ** 32));
    controller.write(R.ATU_LIMIT, (base + size - 1) % 2 ** 32);
    controller.write(R.ATU_TARGET_LOW, busBase % 2 ** 32);
    controller.write(R.ATU_TARGET_HIGH, Math.floor(busBase / 2 ** 32));
    controller.write(R.ATU_TYPE, type);
    controller.write(R.ATU_CONTROL, CFG_SHIFT.set(ENABLE.mask, type >= AtuType.CONFIG_0));
  });
  const { IO_SPACE, MEMORY_SPACE, BUS_MASTER } = R.COMMAND.fields;
  controller.write(R.COMMAND, IO_SPACE.mask | MEMORY_SPACE.mask | BUS_MASTER.mask);
}

export function armadaPciLibraries(controller: ArmadaController): LibraryInstance[] {
  const aperture = ({ base, size, busBase = base }: Window): RootAperture => ({
    base: busBase,
    size,
    translation: base - busBase,
  });
  const segment = PciSegmentLib.instance('Armada7k8kPciSegmentLib', (dxe) => {
    const ecam = ecamSegment(dxe, controller.config.base);
    // The device on the link answers to every device number of bus 0.
    const isEcho = (address: number): boolean => address >= DEVICE_SIZE && address < BUS_SIZE;
    return {
      read: (address, size) => (isEcho(address) ? allOnes(size) : ecam.read(address, size)),
      write: (address, size, value) => (isEcho(address) ? undefined : ecam.write(address, size, value)),
    };
  });
  const hostBridge = PciHostBridgeLib.instance('Armada7k8kPciHostBridgeLib', (dxe) => {
    bringUp(dxe, controller);
    const { config, io, mem32, mem64 } = controller;
    const apertures = { io: { ...aperture(io), translation: 0 }, mem32: aperture(mem32), mem64: aperture(mem64) };
    return { firstBus: 0, lastBus: config.size / BUS_SIZE - 1, product: 0x0a08, dmaAbove4G: false, apertures };
  });
  return [segment, hostBridge];
}
