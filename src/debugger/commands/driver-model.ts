// The commands that load, connect, disconnect and unload drivers.
import { driversOf } from '../../core/handles/connect';
import { pointerBytes } from '../../core/handles/locate-services';
import { connectAll } from '../../drivers/platform/bds';
import { DriverBinding } from '../../uefi/protocols/driver-model';
import { check, Status } from '../../uefi/status';
import { controllersOf } from '../views/drivers';
import { splitArguments } from './arguments';
import { CommandError, type Command } from './command';
import { loadImage } from './images';
import type { ShellContext } from './shell';

/** A driver by the name of its image, or by its handle. */
function driverHandle({ session, handle }: ShellContext, name: string): number {
  const image = session.core.images.all.findLast((each) => each.name.toLowerCase() === name.toLowerCase());
  if (image) return image.handle;
  if (!/^(0x)?[0-9a-f]+$/i.test(name)) throw new CommandError(`no driver named ${name} is loaded`);
  return handle(name);
}

export const connect: Command = {
  name: 'connect',
  usage: '[-r] [CONTROLLER [DRIVER]]',
  summary: 'Connects drivers to a controller, or to all; with -r, to its children too',
  words: ['-r'],
  run(context: ShellContext, args) {
    const { dxe } = context;
    const { flags, words } = splitArguments(connect, args, 2);
    if (words.length === 0) return connectAll(dxe);
    const drivers = words.slice(1).map((name) => driverHandle(context, name));
    dxe.withBuffer(16, (list) => {
      dxe.ram.write(list, pointerBytes(drivers));
      check(
        dxe.bs.ConnectController(context.handle(words[0]), drivers.length > 0 ? list : null, null, flags.has('-r')),
        words[0],
      );
    });
  },
};

/** Returns the controllers that were named. */
function stop(context: ShellContext, args: string[]): number[] {
  const { dxe, session } = context;
  const { flags, words } = splitArguments(disconnect, args, 3);
  if (words.length > 0) {
    const controller = context.handle(words[0]);
    const [driver, child] = [words[1] ? driverHandle(context, words[1]) : 0, words[2] ? context.handle(words[2]) : 0];
    check(dxe.bs.DisconnectController(controller, driver, child), words[0]);
    return [controller];
  }
  if (!flags.has('-r')) throw new CommandError('it needs a controller, or -r for all');
  // A driver may refuse, and the Shell goes on to the next controller as well.
  for (const handle of dxe.handles())
    if (driversOf(session.core, handle).length > 0) dxe.bs.DisconnectController(handle, 0, 0);
  return [];
}

export const disconnect: Command = {
  name: 'disconnect',
  usage: '-r | CONTROLLER [DRIVER [CHILD]]',
  summary: 'Stops the drivers of a controller, or with -r of all',
  words: ['-r'],
  run: (context: ShellContext, args) => void stop(context, args),
};

export const reconnect: Command = {
  ...disconnect,
  name: 'reconnect',
  summary: 'Disconnects, and connects again',
  run(context: ShellContext, args) {
    const [controller] = stop(context, args);
    if (controller === undefined) connectAll(context.dxe);
    else check(context.dxe.bs.ConnectController(controller, null, null, true));
  },
};

export const load: Command = {
  name: 'load',
  usage: '[-nc] FILE.efi...',
  summary: 'Loads drivers from the host or from a mapping such as fs0:, and unless -nc connects all controllers',
  words: ['-nc'],
  run(context: ShellContext, args) {
    const { dxe } = context;
    const { flags, words } = splitArguments(load, args);
    if (words.length === 0) throw new CommandError('the file is missing');
    for (const file of words) {
      const image = loadImage(context, file);
      if (image.isApplication) {
        dxe.bs.UnloadImage(image.handle);
        throw new CommandError(`${file} is an application, not a driver. Its path alone runs it`);
      }
      check(dxe.bs.StartImage(image.handle, null, null), image.name);
    }
    if (!flags.has('-nc')) connectAll(dxe);
  },
};

export const unload: Command = {
  name: 'unload',
  usage: '[-n] DRIVER',
  summary: 'Unloads a driver, by its name or its handle',
  words: ['-n'],
  run(context: ShellContext, args) {
    const [name] = splitArguments(unload, args, 1).words;
    if (name === undefined) throw new CommandError('the driver is missing');
    const status = context.dxe.bs.UnloadImage(driverHandle(context, name));
    check(status, status === Status.UNSUPPORTED ? `${name} has no Unload function` : name);
  },
};

export const retire: Command = {
  name: 'retire',
  usage: 'DRIVER',
  summary: 'Stops a driver on each of its controllers, and unloads it if it has an Unload function',
  run(context: ShellContext, args) {
    const [name] = splitArguments(retire, args, 1).words;
    if (name === undefined) throw new CommandError('the driver is missing');
    const { session, dxe } = context;
    const { handles, images, exited } = session.core;
    if (exited) return; // The driver has gone with the boot services.
    const image = images.withHandle(driverHandle(context, name));
    if (!image) throw new CommandError(`${name} is no image`);
    const bindings = handles.installationsOf(DriverBinding.guid).filter(({ installer }) => installer === image);
    for (const controller of controllersOf(session, image)) {
      for (const { handle } of bindings) dxe.bs.DisconnectController(controller, handle.address, 0);
    }
    const status = dxe.bs.UnloadImage(image.handle);
    if (status !== Status.UNSUPPORTED) check(status, name);
  },
};
