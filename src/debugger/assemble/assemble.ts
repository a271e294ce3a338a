// Puts together the machine, the core and the drivers that a launch describes. Nothing runs.
import type { ExecutorOptions } from '../../core/calls/executor';
import { Core } from '../../core/core';
import { I2C_BUSES, SMBUS } from '../../devices/bus-sockets';
import { plugDevice, Site } from '../../devices/device-type';
import { MachineFault } from '../../machine/faults';
import type { Machine } from '../../machine/machine';
import { pcdValue, type DynamicPcd } from '../../uefi/pcd';
import type { Launch } from '../launch';
import { boardConfiguration, type Configuration } from './configuration';
import { Firmware } from './firmware';
import type { Inputs } from './inputs';
import { chooseModules, type Modules } from './modules';

const busFirmwarePart = (): typeof import('../../boards/bus-firmware') => require('../../boards/bus-firmware');
const devicesPart = (): typeof import('../../devices') => require('../../devices');
const platformPart = (): typeof import('./platform') => require('./platform');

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
  const configure = launch.platform === undefined ? boardConfiguration : platformPart().platformConfiguration;
  const configuration = configure(launch, inputs);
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
    pcd: (declared) => pcdValue(declared, configuration.pcd(declared).data),
    deviceTree:
      launch.dtb === undefined ? undefined : { file: inputs.label(launch.dtb), bytes: inputs.read(launch.dtb) },
    firmware: firmware?.bytes,
  });
  for (const device of launch.devices) plugDevice(site, devicesPart().DEVICE_TYPES, device);
  site.complete();
  const hasBuses = site.find(I2C_BUSES) ?? site.find(SMBUS);
  const buses = hasBuses ? busFirmwarePart().busFirmware(site) : { drivers: [], guidHobs: [] };

  const { plan, components } = configuration;
  const databases = firmware?.databases ?? (launch.real.length > 0 ? components?.databases() : undefined);
  const dynamicPcds = (): readonly DynamicPcd[] => firmware?.databases.pcds ?? configuration.dynamicPcds();

  const core = new Core(
    machine,
    {
      addressBits: (plan ?? board).addressBits,
      deviceTree: handOff.deviceTree,
      guidHobs: [...(handOff.guidHobs ?? []), ...buses.guidHobs, ...(databases?.hobs ?? [])],
      volumes: firmware?.volumes ?? [],
      readPcd(image, declared) {
        const { data: built, resolved } = configuration.pcd(declared, image.model);
        const live = resolved?.access.startsWith('Dynamic') && dynamicPcds().find(({ name }) => name === resolved.name);
        const data = (live && live.current) || built;
        machine.events.emit('pcd', { declared, image, data, resolved });
        return data;
      },
      libraryFor(image, libraryClass) {
        const instance = configuration.library(libraryClass, image.model);
        if (!instance) throw new MachineFault('model/unmodelled', `The ${board.name} board has no ${libraryClass}`);
        return instance;
      },
      dynamicPcds,
    },
    options,
  );
  const first = [...buses.drivers, ...configuration.essential];
  const modules = chooseModules({ launch, inputs, firmware, core, configuration }, first, configuration.drivers);
  return { configuration, core, modules };
}
