// The protocols that the workspace's DEC files declare.
import { decodeSource } from '../../edk2/syntax/source';
import { guidFromC } from '../../edk2/values/guid';
import { isGuid, type Guid } from '../../uefi/guid';
import { contentsOf, type FileSearch } from './file-search';

export interface DeclaredProtocol {
  readonly name: string;
  readonly guid: Guid;
  /** From the comment that by custom stands above it: `Include/Protocol/Thing.h`. */
  readonly header?: string;
}

const known = new WeakMap<FileSearch, DeclaredProtocol[]>();

function read(file: string): DeclaredProtocol[] {
  let [inProtocols, header] = [false, undefined as string | undefined];
  return decodeSource(file, contentsOf(file) ?? Buffer.alloc(0))
    .text.split(/\r\n?|\n/)
    .flatMap((line) => {
      if (/^\s*\[/.test(line)) inProtocols = /^\s*\[\s*(protocols|ppis)\b/i.test(line);
      header = /#.*?([\w/]+\.h)\b/.exec(line)?.[1] ?? (line.trim() ? header : undefined);
      const [, name, value = ''] = /^\s*(\w+)\s*=\s*([^#]*)/.exec(line) ?? [];
      const guid = inProtocols && (isGuid(value.trim()) ? value.trim().toLowerCase() : guidFromC(value));
      return guid ? { name, guid, header } : [];
    });
}

export function declaredProtocols(search: FileSearch): DeclaredProtocol[] {
  if (!known.has(search)) {
    const files = [...search.files].flatMap(([name, paths]) => (name.endsWith('.dec') ? paths : []));
    known.set(search, files.flatMap(read));
  }
  return known.get(search)!;
}
