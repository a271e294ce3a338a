// Starts an application as a shell or a boot manager would.
import type { Core } from '../../core/core';
import { devicePathOf, pointerBytes } from '../../core/handles/locate-services';
import type { ImageFile } from '../../core/images/images';
import { Subsystem } from '../../formats/pe';
import { devicePath, END_NODE, vendorNode } from '../../uefi/device-path';
import { encodeString } from '../../uefi/guest-memory';
import { knownGuid } from '../../uefi/guid-names';
import { DevicePath, LoadedImage } from '../../uefi/protocols/driver-model';
import { isError, StatusError, statusName, type Status } from '../../uefi/status';
import { mappings } from './mappings';

const SHELL_PARAMETERS = knownGuid('gEfiShellParametersProtocolGuid');

/** The vendor node of the device that a host file is taken to come from, where the board has no file system. */
const HOST_DEVICE = '6f0a3c52-8d1e-4b7a-9c44-2e5b7d90a1c3';

/**
 * An application from the host as if it lay in the root of fs0:. Boot loaders open the volume that they came from, and
 * the Shell will not start without a device path to it. A driver is left as it is.
 */
export function hostApplication(core: Core, file: ImageFile): ImageFile {
  if (file.file === undefined || file.pe.subsystem !== Subsystem.Application) return file;
  const volume = mappings(core).find(({ name }) => name === 'FS0');
  const path = volume?.path ?? devicePath(vendorNode(HOST_DEVICE));
  const device = volume?.handle ?? hostDevice(core, path);
  return { ...file, device, fullPath: devicePath(path, file.filePath!) };
}

function hostDevice(core: Core, path: Uint8Array): number {
  const known = core.handles
    .installationsOf(DevicePath.guid)
    .find(({ handle }) => Buffer.compare(devicePathOf(core, handle.address) ?? END_NODE, path) === 0);
  return known?.handle.address ?? core.dxe.install(0, [DevicePath, core.keep(path)]);
}

/** `words` start with its own name. With `fromShell` it also finds them where the Shell would put them. */
export function startApplication(core: Core, handle: number, words: readonly string[], fromShell: boolean): Status {
  const options = encodeString(words.map((word) => (/\s|^$/.test(word) ? `"${word}"` : word)).join(' '), 2);
  Object.assign(core.protocolOn(handle, LoadedImage)!, {
    LoadOptions: core.keep(options),
    LoadOptionsSize: options.length,
  });
  if (fromShell) {
    const argv = core.keep(pointerBytes([...words.map((word) => core.keep(encodeString(word, 2))), 0]));
    const parameters = core.keep(pointerBytes([argv, words.length, 0, 0, 0]));
    core.images.attach(handle, SHELL_PARAMETERS, parameters);
  }
  return core.dxe.bs.StartImage(handle, null, null);
}

/** The launch's application. Returns why it failed, if it did. */
export function runApplication(core: Core, file: ImageFile, args: readonly string[]): string | undefined {
  if (core.exited) return `${file.name} cannot start after exit-boot-services`;
  let handle: number;
  try {
    ({ handle } = core.images.load(hostApplication(core, file), core.image.handle));
  } catch (error) {
    if (error instanceof StatusError) return `${file.name} could not be loaded: ${error.message}`;
    throw error;
  }
  // A file may be built for the Shell, and then will not start without its parameters. A module is a boot option.
  const isFile = file.file !== undefined;
  const status = startApplication(core, handle, [isFile ? `${file.name}.efi` : file.name, ...args], isFile);
  return isError(status) ? `${file.name} returned ${statusName(status)}` : undefined;
}
