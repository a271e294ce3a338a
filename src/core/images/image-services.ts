// The image functions of the boot services table, and reading the file that a device path names.
import { InputError } from '../../common/errors';
import { MACHINE_AARCH64, parsePe } from '../../formats/pe';
import type { BootServices } from '../../uefi/boot-services';
import { END_NODE, MEDIA, Node, nodesOf, readDevicePath } from '../../uefi/device-path';
import { decodeString } from '../../uefi/guest-memory';
import { Security2Arch } from '../../uefi/protocols/architectural';
import { DevicePath, LoadFile, LoadFile2 } from '../../uefi/protocols/driver-model';
import { File, FileMode, SimpleFileSystem } from '../../uefi/protocols/file-system';
import { FirmwareVolume2 } from '../../uefi/protocols/firmware-volume';
import type { Implementation } from '../../uefi/schema';
import { check, isError, Status, StatusError } from '../../uefi/status';
import { ref } from '../../uefi/types';
import type { Core } from '../core';
import { locateDevicePath } from '../handles/locate-services';
import { executableOf } from '../volumes';
import { parseImage, type ImageFile } from './images';

type Contents = Pick<ImageFile, 'bytes' | 'guid'> & { name?: string };

const END_OF_FILE = (1n << 64n) - 1n;
const FILE_PATH = 4;

function baseName(path: string): string {
  return path.replace(/^.*[\\/]/, '').replace(/\.[^.]*$/, '');
}

function fromVolume(core: Core, handle: number, rest: Uint8Array): Contents | undefined {
  const guid = Node.FvFile.match(rest)?.FvFileName;
  const file = core.volumes
    .find((volume) => volume.handle === handle)
    ?.contents.files.find((each) => each.guid === guid);
  const bytes = file && executableOf(file);
  return bytes && { bytes, guid, name: file.name };
}

function fromFileSystem({ dxe }: Core, handle: number, rest: Uint8Array): Contents | undefined {
  const nodes = nodesOf(rest);
  if (nodes.length === 0 || nodes.some((node) => node[0] !== MEDIA || node[1] !== FILE_PATH)) return undefined;
  const names = nodes.map((node) => decodeString(node.subarray(4), 2));
  return dxe.scope((defer) => {
    const opened = ref(0);
    const take = (status: Status) => {
      check(status);
      const file = dxe.client(File, opened.value);
      defer(() => file.Close());
      return file;
    };
    let file = take(dxe.get(handle, SimpleFileSystem)!.OpenVolume(opened));
    for (const name of names) file = take(file.Open(opened, name, FileMode.EFI_FILE_MODE_READ, 0n));
    const end = ref(0n);
    check(file.SetPosition(END_OF_FILE));
    check(file.GetPosition(end));
    check(file.SetPosition(0n));
    const size = ref(Number(end.value));
    return dxe.withBuffer(size.value, (buffer) => {
      check(file.Read(size, buffer));
      return { bytes: dxe.ram.read(buffer, size.value), name: baseName(names.join('\\')) };
    });
  });
}

function fromLoadFile(
  { dxe }: Core,
  schema: typeof LoadFile,
  handle: number,
  rest: Uint8Array,
  boot: boolean,
): Contents | undefined {
  const [loader, size] = [dxe.get(handle, schema)!, ref(0)];
  if (loader.LoadFile(rest, boot, size, null) !== Status.BUFFER_TOO_SMALL) return undefined;
  return dxe.withBuffer(size.value, (buffer) => {
    check(loader.LoadFile(rest, boot, size, buffer));
    return { bytes: dxe.ram.read(buffer, size.value) };
  });
}

/** Tries each way in the order that UEFI gives. */
function readByPath(core: Core, path: Uint8Array, boot: boolean): Contents | undefined {
  for (const schema of [FirmwareVolume2, SimpleFileSystem, ...(boot ? [] : [LoadFile2]), LoadFile]) {
    const found = locateDevicePath(core, schema.guid, path);
    if (!found) continue;
    const [handle, rest] = [found.handle, path.subarray(found.length)];
    try {
      const contents =
        schema === FirmwareVolume2
          ? fromVolume(core, handle, rest)
          : schema === SimpleFileSystem
            ? fromFileSystem(core, handle, rest)
            : fromLoadFile(core, schema as typeof LoadFile, handle, rest, boot);
      if (contents) return contents;
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
    }
  }
  return undefined;
}

export function imageServices(core: Core): Partial<Implementation<typeof BootServices>> {
  const { images, machine } = core;

  /** A bad image is the guest's to deal with, so it gets a status, and the user gets the cause. */
  function refuse(error: unknown, status: Status): Status {
    if (!(error instanceof InputError)) throw error;
    machine.report({ code: 'firmware/bad-image', severity: 'warning', message: `LoadImage: ${error.message}` });
    return status;
  }

  return {
    LoadImage(boot, parent, pathAddress, source, size, result) {
      if (!result || !images.withHandle(parent)) return Status.INVALID_PARAMETER;
      const path = readDevicePath(machine.ram, pathAddress);
      if (source !== 0 && size === 0) return Status.LOAD_ERROR;
      if (source === 0 && !path) return Status.INVALID_PARAMETER; // EDK II's answer; UEFI gives EFI_NOT_FOUND.
      if (boot) core.aboutToBoot();
      const contents = source !== 0 ? { bytes: machine.ram.read(source, size) } : readByPath(core, path!, boot);
      if (!contents) return Status.NOT_FOUND;
      const { bytes } = contents;
      const last = path && nodesOf(path).at(-1);
      // A boot manager reads a volume's file itself, and passes the bytes with the path.
      const guid = (contents as Contents).guid ?? (last && Node.FvFile.match(last)?.FvFileName);
      const fromPath =
        last?.[0] === MEDIA && last[1] === FILE_PATH ? baseName(decodeString(last.subarray(4), 2)) : undefined;
      let name = (contents as Contents).name ?? fromPath ?? 'Image';

      const security = core.locate(Security2Arch);
      if (security && (contents as Contents).guid === undefined) {
        const verdict = core.dxe.scope((defer) => {
          const copy = source || core.keep(bytes);
          if (source === 0) defer(() => core.pool.free(copy));
          return security.FileAuthentication(pathAddress, copy, bytes.length, boot);
        });
        if (isError(verdict)) return verdict;
      }

      let status = Status.UNSUPPORTED;
      try {
        if (bytes[0] === 0x4d && bytes[1] === 0x5a) status = Status.LOAD_ERROR;
        const { machine: kind, codeViewPath } = parsePe(bytes, name);
        if (kind !== MACHINE_AARCH64) status = Status.UNSUPPORTED;
        if (codeViewPath && (contents as Contents).guid === undefined) name = baseName(codeViewPath);
        const found = path && locateDevicePath(core, DevicePath.guid, path);
        const filePath = found ? path.subarray(found.length) : path;
        const origin = {
          device: found?.handle,
          filePath: filePath?.length === 0 ? END_NODE : filePath,
          fullPath: path,
        };
        result.value = images.load({ name, pe: parseImage(bytes, name), bytes, guid, ...origin }, parent).handle;
        return Status.SUCCESS;
      } catch (error) {
        return refuse(error, status);
      }
    },
    StartImage(handle, size, data) {
      const { status, exitData } = images.start(handle);
      if (size && data && (exitData || status !== Status.INVALID_PARAMETER)) {
        size.value = exitData?.size ?? 0;
        data.value = exitData?.address ?? 0;
      } else if (exitData) {
        core.pool.free(exitData.address);
      }
      return status;
    },
    Exit(handle, status, size, data) {
      const copy = data === 0 ? undefined : { address: core.keep(machine.ram.read(data, size)), size };
      const refusal = images.exit(handle, { status, exitData: copy });
      if (copy) core.pool.free(copy.address);
      return refusal;
    },
    UnloadImage: (handle) => images.unload(handle),
  };
}
