// Which frame of a mistake's stack made it. Those above that one only served it.
import type { Related, Stack } from '../../checks/checker';
import type { Image } from '../../core/images/image';

export const BY_WAY_OF = 'By way of';

export interface Blame {
  readonly stack: Stack;
  readonly related: readonly Related[];
}

/** Model code is taken to be right where real code has called it, and the core wherever a driver has. */
function servingFrames(stack: Stack): number {
  const real = stack.findIndex(({ pc, call }) => pc !== undefined || call?.interrupt);
  if (real >= 0 && stack[real].pc !== undefined) return real;
  return stack[0]?.name.startsWith('gBS.') ? 1 : 0;
}

/** The protocols through which a driver reaches its device. What they pass on is their caller's doing. */
const CONDUITS = /^(CpuIo2|PciRootBridgeIo|PciIo|VirtioDevice|UfsHostController)\./;

function conduitFrames(stack: Stack): number {
  const other = stack.findIndex(({ call }) => call?.signature && !CONDUITS.test(call.name));
  return stack.slice(0, Math.max(0, other)).findLastIndex(({ call }) => call?.signature) + 1;
}

function served(stack: Stack, throughConduits: boolean): number {
  const conduits = throughConduits ? conduitFrames(stack) : 0;
  return conduits + servingFrames(stack.slice(conduits));
}

/** Whoever allocated, freed or raised the level, and then called, has handed its callee the trouble. */
const HANDING = /^(Allocated|Freed|Raised) here$/;
/** These are the mistake itself, whoever comes upon it later. */
const SUFFICIENT = /^(Freed here|The command register was last written here)$/;

/** `isUsers` tells the images that the user is working on from model drivers and stock firmware. */
export function blame(code: string, { stack: whole, related }: Blame, isUsers: (image?: Image) => boolean): Blame {
  const isDevice = /^(dma|rings|exit)\//.test(code);
  const others = related.map(({ label, stack }) => ({ label, stack: stack.slice(served(stack, isDevice)) }));
  let serving = code.startsWith('model/') ? 0 : served(whole, isDevice);
  if (!isUsers(whole[serving]?.image)) {
    const causes = others.filter(({ stack }) => isUsers(stack[0]?.image));
    const handing = causes.find(({ label }) => HANDING.test(label))?.stack[0].image;
    const caller = handing ? whole.findIndex(({ image }) => image === handing) : -1;
    const cause = causes.find(({ label }) => SUFFICIENT.test(label));
    if (caller > serving) serving = caller;
    else if (cause) {
      const noticed = { label: 'Noticed here', stack: whole.slice(serving) };
      return { stack: cause.stack, related: [noticed, ...others.filter((each) => each !== cause)] };
    }
  }
  const way = serving > 1 ? [{ label: BY_WAY_OF, stack: whole.slice(0, serving) }] : [];
  return { stack: whole.slice(serving), related: [...others, ...way] };
}

/** AllocateZeroPool, CopyMem, EfiAcquireLock, MmioWrite32 and their like do as their caller says. */
const LIBRARY = /(^|[\\/])MdePkg[\\/]Library[\\/]/;
const ENTRY_POINT = /EntryPoint[\\/]/;

/** How many frames at the top are in EDK II's base libraries, where the module's own code has called them. */
export function libraryFrames(frames: readonly { image: string | undefined; file?: string }[]): number {
  const isLibrary = ({ file = '' }: (typeof frames)[number]): boolean => LIBRARY.test(file) && !ENTRY_POINT.test(file);
  // A library's routines in assembly, such as CpuPause and InternalMemCopyMem, have no file.
  const first = frames[0]?.file === undefined && frames.length > 1 && isLibrary(frames[1]) ? 1 : 0;
  const own = frames.findIndex((frame, index) => index >= first && !isLibrary(frame));
  return own > 0 && frames[own].file !== undefined && frames[own].image === frames[0].image ? own : 0;
}
