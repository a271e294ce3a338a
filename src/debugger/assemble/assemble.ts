// Puts together the machine, the core and the drivers that a launch describes. Nothing runs.
import { busFirmware } from '../../boards/bus-firmware';
import type { ExecutorOptions } from '../../core/calls/executor';
import { Core } from '../../core/core';
import { DEVICE_TYPES } from '../../devices';
import { plugDevice, Site } from '../../devices/device-type';
import { ESSENTIAL_DRIVERS } from '../../drivers';
import type { Machine } from '../../machine/machine';
import { pcdValue } from '../../uefi/pcd';
import type { Launch } from '../launch';
import { boardConfiguration, type Configuration } from './configuration';
import { Firmware } from './firmware';
import type { Inputs } from './inputs';
import { chooseModules, type Modules } from './modules';

export interface AssemblyOptions extends ExecutorOptions {
  /** Called before the board is built, to provide sockets of the caller's own. */
  readonly prepare?: (site: Site) => void;
}

export interface Assembly {
  readonly configuration: Configuration;
  readonly core: Core;
  readonly modules: Modules;
}

/** Throws InputError. */
export function assemble(launch: Launch, inputs: Inputs, machine: Machine, options: AssemblyOptions): Assembly {
  const configuration = boardConfiguration(launch);
  const { board } = configuration;
  const firmware = launch.firmware === undefined ? undefined : new Firmware(inputs, launch.firmware);

  for (const { kind, base, size } of board.regions) if (kind === 'ram') machine.memory.addRam(base, size);
  const site = new Site(
    machine,
    board.name,
    (file) => inputs.note(file),
    (file) => inputs.resolve(file),
  );
  options.prepare?.(site);
  const handOff = board.build(site, {
    pcd: (declared) => pcdValue(declared, configuration.pcd(declared)),
    deviceTree:
      launch.dtb === undefined ? undefined : { file: inputs.label(launch.dtb), bytes: inputs.read(launch.dtb) },
    firmware: firmware?.bytes,
    modules: firmware?.namesOf(() => true),
  });
  for (const device of launch.devices) plugDevice(site, DEVICE_TYPES, device);
  site.complete();
  const buses = busFirmware(site);

  const core = new Core(
    machine,
    {
      addressBits: board.addressBits,
      deviceTree: handOff.deviceTree,
      guidHobs: [...(handOff.guidHobs ?? []), ...buses.guidHobs, ...(firmware?.databases.hobs ?? [])],
      volumes: firmware?.volumes ?? [],
      readPcd: (image, declared) => configuration.pcd(declared, image.model),
      libraryFor: (image, libraryClass) => configuration.library(libraryClass, image.model),
      dynamicPcds: () => firmware?.databases.pcds ?? [],
    },
    options,
  );
  const first = [...buses.drivers, ...ESSENTIAL_DRIVERS];
  const modules = chooseModules({ launch, inputs, firmware, core }, first, configuration.drivers);
  return { configuration, core, modules };
}
