// Drivers and applications that are files on the host.
import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../../common/errors';
import { parseDepex, type Depex } from '../../core/dispatch/depex';
import type { Candidate } from '../../core/dispatch/dispatcher';
import { parseImage, type ImageFile } from '../../core/images/images';
import { Subsystem } from '../../formats/pe';
import { devicePath, fileNode } from '../../uefi/device-path';
import type { Inputs } from './inputs';

export function readImageFile(inputs: Inputs, file: string): ImageFile {
  const bytes = inputs.read(file);
  const filePath = devicePath(fileNode(`\\${path.basename(file)}`));
  const pe = parseImage(bytes, inputs.label(file));
  pe.layOut(Number(pe.imageBase)); // Damaged relocations are better named now than at the load.
  return { name: path.parse(file).name, bytes, pe, file: inputs.resolve(file), filePath, fullPath: filePath };
}

export function readDepexFile(inputs: Inputs, file: string): Depex {
  const depex = parseDepex(inputs.read(file));
  if (!depex) throw new InputError(`${inputs.label(file)}: it is no dependency expression`);
  return depex;
}

export function fileCandidate(inputs: Inputs, file: string): Candidate {
  const image = readImageFile(inputs, file);
  if (image.pe.subsystem === Subsystem.Application) {
    throw new InputError(`${inputs.label(file)}: it is an application, not a driver. Run it with --app`);
  }
  // EDK II's build leaves a module's expression beside its .efi.
  const depexFile = inputs.resolve(file).replace(/(\.efi)?$/i, '.depex');
  const depex = fs.existsSync(depexFile) ? readDepexFile(inputs, depexFile) : { term: true };
  return { name: image.name, depex, source: { file: () => image } };
}
