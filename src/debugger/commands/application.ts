// Starts an application as a shell or a boot manager would.
import type { Core } from '../../core/core';
import { pointerBytes } from '../../core/handles/locate-services';
import type { ImageFile } from '../../core/images/images';
import { encodeString } from '../../uefi/guest-memory';
import { knownGuid } from '../../uefi/guid-names';
import { LoadedImage } from '../../uefi/protocols/driver-model';
import { isError, StatusError, statusName } from '../../uefi/status';

const SHELL_PARAMETERS = knownGuid('gEfiShellParametersProtocolGuid');

/** Returns why it failed, if it did. */
export function runApplication(core: Core, file: ImageFile, args: readonly string[]): string | undefined {
  if (core.exited) return `${file.name} cannot start after exit-boot-services`;
  let handle: number;
  try {
    ({ handle } = core.images.load(file, core.image.handle));
  } catch (error) {
    if (error instanceof StatusError) return `${file.name} could not be loaded: ${error.message}`;
    throw error;
  }
  const words = [file.file === undefined ? file.name : `${file.name}.efi`, ...args];
  const options = encodeString(words.map((word) => (/\s|^$/.test(word) ? `"${word}"` : word)).join(' '), 2);
  Object.assign(core.protocolOn(handle, LoadedImage)!, {
    LoadOptions: core.keep(options),
    LoadOptionsSize: options.length,
  });
  if (file.file !== undefined) {
    // An application that is built for the Shell finds its arguments here, and will not start without them.
    const argv = core.keep(pointerBytes([...words.map((word) => core.keep(encodeString(word, 2))), 0]));
    const parameters = core.keep(pointerBytes([argv, words.length, 0, 0, 0]));
    core.images.attach(handle, SHELL_PARAMETERS, parameters);
  }
  const status = core.dxe.bs.StartImage(handle, null, null);
  return isError(status) ? `${file.name} returned ${statusName(status)}` : undefined;
}
