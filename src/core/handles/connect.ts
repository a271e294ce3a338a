// ConnectController and DisconnectController: choosing, starting and stopping the drivers of a controller.
import { Open, type BootServices } from '../../uefi/boot-services';
import { isEnd } from '../../uefi/device-path';
import {
  BusSpecificDriverOverride,
  DriverBinding,
  DriverFamilyOverride,
  PlatformDriverOverride,
} from '../../uefi/protocols/driver-model';
import type { Implementation } from '../../uefi/schema';
import { isError, Status } from '../../uefi/status';
import { ref, type Ref } from '../../uefi/types';
import type { Core } from '../core';
import type { Installation, Opening } from './database';
import { pointerBytes } from './locate-services';

const MAX_OVERRIDES = 1024;
const [SUPPORTED] = DriverBinding.methods;
const VERSION_OFFSET = DriverBinding.fields.find(({ name }) => name === 'Version')!.offset;

function opensOf(core: Core, controller: number): Opening[] {
  const installations = [...(core.handles.all.get(controller)?.protocols.values() ?? [])];
  return installations.reverse().flatMap(({ opens }) => opens);
}

/** The handles that bus drivers have made from a controller. */
export function childrenOf(core: Core, controller: number, driver?: number): number[] {
  const opens = opensOf(core, controller).filter(
    ({ attributes, agent }) => attributes & Open.BY_CHILD_CONTROLLER && (driver === undefined || agent === driver),
  );
  return [...new Set(opens.map((opening) => opening.controller))];
}

/** The drivers that manage a controller. */
export function driversOf(core: Core, controller: number): number[] {
  return [
    ...new Set(
      opensOf(core, controller).flatMap(({ attributes, agent }) => (attributes & Open.BY_DRIVER ? [agent] : [])),
    ),
  ];
}

/** Every driver, in the five ranks of precedence that UEFI gives. */
function rankDrivers(core: Core, controller: number, preferred: readonly number[]): Installation[] {
  const { ram } = core.machine;
  const all = core.handles.installationsOf(DriverBinding.guid);
  const ranked = new Set<Installation>();
  const addImage = (image: number): void => {
    for (const each of all)
      if (core.interfaces.client(DriverBinding, each.address).ImageHandle === image) ranked.add(each);
  };
  const addEach = (next: (image: Ref<number>) => Status): void => {
    const image = ref(0);
    for (let count = 0; count < MAX_OVERRIDES && !isError(next(image)); count++) addImage(image.value);
  };

  for (const image of preferred) {
    addImage(image);
    for (const each of all) if (each.handle.address === image) ranked.add(each);
  }
  const platform = core.locate(PlatformDriverOverride);
  if (platform) addEach((image) => platform.GetDriver(controller, image));
  const hasFamilies = core.handles.installationsOf(DriverFamilyOverride.guid).length > 0;
  const families = (hasFamilies ? all : []).flatMap((driver) => {
    const family = core.protocolOn(driver.handle.address, DriverFamilyOverride);
    return family ? [{ driver, version: family.GetVersion() }] : [];
  });
  for (const { driver } of families.sort((a, b) => b.version - a.version)) ranked.add(driver);
  const bus = core.protocolOn(controller, BusSpecificDriverOverride);
  if (bus) addEach((image) => bus.GetDriver(image));

  const rest = all.filter((driver) => !ranked.has(driver));
  const versions = rest.map(({ address }) => ram.u32(address + VERSION_OFFSET));
  // EDK II sorts by swapping the highest to the front, which decides the order among equal versions.
  for (let place = 0; place < rest.length; place++) {
    let highest = place;
    for (let other = place + 1; other < rest.length; other++) if (versions[other] > versions[highest]) highest = other;
    if (highest === place) continue;
    [rest[place], rest[highest]] = [rest[highest], rest[place]];
    versions[highest] = versions[place];
  }
  return [...ranked].concat(rest);
}

function startDrivers(core: Core, controller: number, preferred: readonly number[], remaining: number): Status {
  const { ram } = core.machine;
  const untried = rankDrivers(core, controller, preferred).map(({ address }) => address);
  // Every driver is asked about every handle, so this call skips the marshalling.
  const supports = (driver: number): boolean =>
    !isError(core.calls.callRaw(SUPPORTED, ram.pointer(driver), [driver, controller, remaining]));
  let started = false;
  // After each start, those that refused are asked again: it may have installed what they need.
  for (let index; (index = untried.findIndex(supports)) >= 0;) {
    const [driver] = untried.splice(index, 1);
    if (!isError(core.interfaces.client(DriverBinding, driver).Start(controller, remaining))) started = true;
  }
  return started || (remaining !== 0 && isEnd(ram.read(remaining, 2))) ? Status.SUCCESS : Status.NOT_FOUND;
}

export function connectController(
  core: Core,
  controller: number,
  preferred: readonly number[],
  remaining: number,
  recursive: boolean,
): Status {
  if (!core.handles.all.has(controller)) return Status.INVALID_PARAMETER;
  const status = startDrivers(core, controller, preferred, remaining);
  if (!recursive) return status;
  for (const child of childrenOf(core, controller)) {
    core.calls.named('ConnectController', core.image, () => connectController(core, child, [], 0, true));
  }
  return status;
}

export function disconnectController(core: Core, controller: number, onlyDriver: number, onlyChild: number): Status {
  const { all } = core.handles;
  if (!all.has(controller) || (onlyChild !== 0 && !all.has(onlyChild))) return Status.INVALID_PARAMETER;
  const agents = onlyDriver !== 0 ? [onlyDriver] : driversOf(core, controller);
  if (agents.length === 0) return Status.SUCCESS;
  let stopped = false;
  for (const agent of agents) {
    const driver = core.protocolOn(agent, DriverBinding);
    if (!driver) return Status.INVALID_PARAMETER;
    if (!driversOf(core, controller).includes(agent)) continue;
    const children = childrenOf(core, controller, agent);
    if (onlyChild !== 0 && !children.includes(onlyChild)) continue;
    let status = Status.SUCCESS;
    if (children.length > 0) {
      const chosen = onlyChild === 0 ? children : [onlyChild];
      const list = core.keep(pointerBytes(chosen));
      status = driver.Stop(controller, chosen.length, list);
      core.pool.free(list);
    }
    if (!isError(status) && (onlyChild === 0 || children.length === 1)) status = driver.Stop(controller, 0, null);
    if (!isError(status)) stopped = true;
  }
  return stopped ? Status.SUCCESS : Status.NOT_FOUND;
}

export function connectServices(core: Core): Partial<Implementation<typeof BootServices>> {
  const { ram } = core.machine;
  return {
    ConnectController(controller, images, remaining, recursive) {
      const preferred: number[] = [];
      for (let at = images?.address; at !== undefined && ram.pointer(at) !== 0; at += 8)
        preferred.push(ram.pointer(at));
      return connectController(core, controller, preferred, remaining, recursive);
    },
    DisconnectController: (controller, driver, child) => disconnectController(core, controller, driver, child),
  };
}
