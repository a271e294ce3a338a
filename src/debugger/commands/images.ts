// The `.efi` files that a command line names.
import fs from 'node:fs';
import type { Image } from '../../core/images/image';
import { devicePath, fileNode } from '../../uefi/device-path';
import { check } from '../../uefi/status';
import { ref } from '../../uefi/types';
import { readImageFile } from '../assemble/image-files';
import { hostApplication, startApplication } from './application';
import { CommandError } from './command';
import { Files, Path } from './guest-files';
import { mappings } from './mappings';
import type { ShellContext } from './shell';

function isOnGuest(context: ShellContext, file: string): boolean {
  const { session, dxe, current } = context;
  if (/^(fs|blk)\d+:/i.test(file)) return true;
  if (/^[a-z]:[\\/]/i.test(file) || fs.existsSync(session.inputs.resolve(file))) return false;
  const hasFiles = mappings(session.core).some(({ name }) => name.startsWith('FS'));
  const path = Path.parse(file, current.directory);
  return hasFiles && dxe.scope((defer) => new Files(context, defer).stat(path) !== undefined);
}

/** A path with no mapping is the host's if the host has it, and otherwise starts from the current directory. */
export function loadImage(context: ShellContext, file: string): Image {
  const { session, dxe } = context;
  const { core } = session;
  if (!isOnGuest(context, file))
    return core.images.load(hostApplication(core, readImageFile(session.inputs, file)), dxe.imageHandle);
  const path = Path.parse(file, context.current.directory);
  const place = devicePath(dxe.devicePathOf(context.handle(path.mapping)), fileNode(`\\${path.parts.join('\\')}`));
  const handle = ref(0);
  check(dxe.bs.LoadImage(false, dxe.imageHandle, place, null, 0, handle), String(path));
  return core.images.withHandle(handle.value)!;
}

/** A command line that starts with an application's path. */
export function runImage(context: ShellContext, words: readonly string[]): void {
  const { session, dxe } = context;
  if (session.core.exited) throw new CommandError('boot services have gone');
  const image = loadImage(context, words[0]);
  if (!image.isApplication) {
    dxe.bs.UnloadImage(image.handle);
    throw new CommandError('it is a driver, not an application. "load" starts it');
  }
  check(startApplication(session.core, image.handle, words, true));
}
