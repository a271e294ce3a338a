// The names FS0, BLK0 and so on. Like the Shell's, they go by the order of device paths.
import type { Core } from '../../core/core';
import { devicePathOf } from '../../core/handles/locate-services';
import { END_NODE } from '../../uefi/device-path';
import { BlockIo } from '../../uefi/protocols/block-io';
import { SimpleFileSystem } from '../../uefi/protocols/file-system';
import type { Protocol } from '../../uefi/schema';

export interface Mapping {
  readonly name: string;
  readonly handle: number;
  readonly path: Uint8Array;
}

export function mappings(core: Core): Mapping[] {
  const series = (stem: string, { guid }: Protocol): Mapping[] =>
    core.handles
      .installationsOf(guid)
      .map(({ handle }) => ({ handle: handle.address, path: devicePathOf(core, handle.address) ?? END_NODE }))
      .sort((a, b) => Buffer.compare(a.path.subarray(0, -END_NODE.length), b.path.subarray(0, -END_NODE.length)))
      .map((each, index) => ({ ...each, name: `${stem}${index}` }));
  return [...series('FS', SimpleFileSystem), ...series('BLK', BlockIo)];
}
