// Where "Go to Source" leads from a node: to C where there are symbols, and else to the line of the DSC.
// Nodes ask through getters, so that a view which is only printed reads no symbols.
import type { ViewNode } from '../../common/view';
import type { Image } from '../../core/images/image';
import { libraryFrames } from '../findings/blame';
import { describeStack } from '../findings';
import { sourceOf, type Source } from '../placing';
import type { Session } from '../session';
import { isFile } from '../symbols/file-search';

/** Symbols also name files that are not on this machine. */
function ifHere({ file, line }: { file?: string; line?: number } = {}): Source {
  return file && line && isFile(file) ? { file, line } : undefined;
}

/** The line of the DSC that lists a module. */
export function componentSource({ configuration: { plan } }: Session, name: string | undefined): Source {
  return sourceOf(plan?.build.components.find(({ baseName }) => baseName === name)?.at);
}

export function functionSource({ core, symbols }: Session, address: number): Source {
  const image = core.images.at(address);
  return image && ifHere(describeStack([{ name: '', image, pc: address }], symbols).at(-1));
}

/** An entry point is often a library's, so the DSC comes first. */
export function imageSource(session: Session, image: Image | undefined): Source {
  return (
    componentSource(session, image?.name) ?? (image?.pe && functionSource(session, image.base + image.pe.entryPoint))
  );
}

/** Gives each node that stands for memory which is mapped for DMA the line that mapped it. */
export function withMappers(session: Session, nodes: readonly ViewNode[]): ViewNode[] {
  const mapperOf = (address: number): Source => {
    const mapping = session.dmaMappings.live.findLast(({ hostAddress, bounce, length }) =>
      [hostAddress, bounce].some((base) => base !== undefined && address >= base && address < base + length),
    );
    if (!mapping) return undefined;
    const frames = describeStack(mapping.stack, session.symbols);
    return frames.slice(libraryFrames(frames)).map(ifHere).find(Boolean) ?? componentSource(session, frames[0]?.image);
  };
  return nodes.map((node) => ({
    ...node,
    get source() {
      return node.source ?? (node.memory && mapperOf(node.memory.address));
    },
    children: node.children && withMappers(session, node.children),
  }));
}
