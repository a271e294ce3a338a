// The call stack as a user sees it: the device access, model frames, guest functions with what is inlined into them, and
// the script's line.
import { hex } from '../../common/numbers';
import type { Call } from '../../core/calls/call';
import type { Image } from '../../core/images/image';
import { inlineFrames, type InlineFrame } from '../../formats/dwarf/dwarf';
import type { Die } from '../../formats/dwarf/unit';
import type { Signature } from '../../uefi/schema';
import type { ScriptLine } from '../commands/script';
import type { Halt } from '../control/halt';
import { allBound, type Operand } from '../expressions/operand';
import type { FrameInfo } from '../requests';
import { baseName } from '../symbols/file-search';
import type { Statement } from '../symbols/statements';
import { dmaText } from '../trace/describe';
import { placeOfCall, placeOfCode, placeOfRegister, placeOfStage } from './documents';
import { MachineFrame } from './machine-frame';
import { DMA_VARIABLES, accessVariables, signalVariables, type Invocation } from './scopes';
import type { Target } from './target';
import { sourceOf } from '../placing';

export const COMMANDS_KEY = 'commands';
export const STAGES = { connected: 'All controllers are connected', finished: 'Everything has run' };

/** The functions through which firmware gives up. The mistake is in their caller. */
export const GIVING_UP = /^(DebugAssert|UnitTestDebugAssert|CpuDeadLoop|CpuBreakpoint)$/;

export interface Frame {
  readonly info: FrameInfo;
  /** For guest code. */
  readonly machine?: MachineFrame;
  /** For C code: the function, which may be inlined, and the line as the build recorded it. */
  readonly code?: InlineFrame & { readonly scope: Die };
  /** For a call that has a signature. */
  readonly invocation?: Invocation & { readonly signature?: Signature; readonly reason?: string };
  /** For what a device sees. */
  readonly values?: ReadonlyMap<string, Operand<unknown>>;
}

const callFrame = (call: Pick<Call, 'name' | 'signature' | 'image'> & Invocation, subtle?: boolean): Frame => ({
  info: { name: call.name, ...placeOfCall(call), subtle },
  invocation: call,
});

function lineFrame({ text, file, line }: ScriptLine): Frame {
  const source = file ? { name: baseName(file), path: file } : { name: 'commands', key: COMMANDS_KEY };
  return { info: { name: text, source: line > 0 ? source : undefined, line } };
}

function guestFrames(target: Target, machine: MachineFrame, image: Image | undefined, statement?: Statement): Frame[] {
  const { pc, placed, linked } = machine;
  const disassembly = image ? placeOfCode(image, pc) : { line: 0 };
  const symbol = placed?.program.symbolAt(linked)?.name;
  const inlined = placed?.program.ask((dwarf) => (statement ? inlineFrames(statement) : dwarf.framesAt(linked))) ?? [];
  if (inlined.length === 0)
    return [{ info: { name: symbol ?? target.nameOf(pc) ?? hex(pc), ...disassembly, instruction: pc }, machine }];
  return inlined.map(({ scope, file, line: exact }): Frame => {
    // Line 0 is code that the compiler made for several lines. The one before it is the best guess.
    const line =
      exact ||
      (placed!.program.ask(
        (dwarf) => dwarf.rowsIn([linked - 256, linked]).findLast((row) => row.line > 0 && row.file === file)?.line,
      ) ??
        0);
    const path = file && line ? (placed!.program.localPath(file) ?? file) : undefined;
    const where = path ? { source: { name: baseName(path), path }, line } : disassembly;
    const name = placed!.program.ask(() => scope?.name) ?? symbol ?? target.nameOf(pc) ?? hex(pc);
    return { info: { name, ...where, instruction: pc }, machine, code: scope && { scope, file, line } };
  });
}

function deviceFrames(target: Target, { point }: Halt, below: Frame | undefined): Frame[] {
  const mmio = target.core.machine.bus.current;
  // C code says more than a register's declaration does.
  const inCode = below?.code && { source: below.info.source, line: below.info.line };
  const where =
    inCode ?? (mmio ? placeOfRegister(target, mmio) : { source: below?.info.source, line: below?.info.line ?? 0 });
  const frame = (name: string, values: Frame['values']): Frame => ({ info: { name, ...where }, values });
  const frames: Frame[] = [];
  if (point.kind === 'dma') frames.push(frame(dmaText(point.event), allBound(DMA_VARIABLES, point.event)));
  if (point.kind === 'pcd') {
    const { name } = point.event.resolved ?? point.event.declared;
    const { file: path, line } = sourceOf(point.event.resolved?.winner.name) ?? {};
    const place = path ? { source: { name: baseName(path), path }, line: line! } : where;
    frames.push({ info: { name: `PcdGet (${name.split('.')[1]})`, ...place }, values: new Map() });
  }
  if (point.kind === 'signal')
    frames.push(frame(point.event.text, allBound(signalVariables(point.event.values ?? {}), point.event.values ?? {})));
  if (mmio && !(inCode && point.kind === 'finding')) {
    frames.push(frame(`${mmio.write ? 'write' : 'read'} ${mmio.name}`, allBound(accessVariables(mmio.register), mmio)));
  }
  return frames;
}

/** A checker may notice a mistake after it was made, as with a TPL that is never restored. That line then comes first. */
function blamedFrames({ point }: Halt, frames: readonly Frame[]): Frame[] {
  const blamed =
    point.kind === 'finding'
      ? point.event.stack.find((frame) => frame.file && !GIVING_UP.test(frame.function))
      : undefined;
  if (!blamed?.line || frames.some(({ info }) => info.name === blamed.function && info.line === blamed.line)) return [];
  const source = { name: baseName(blamed.file!), path: blamed.file! };
  return [{ info: { name: `${blamed.function} (earlier)`, source, line: blamed.line }, values: new Map() }];
}

/** Innermost first. */
export function stackAt(target: Target, halt: Halt, lineOf: (call: Call) => ScriptLine | undefined): Frame[] {
  const stack = target.core.stack();
  const machines = MachineFrame.unwind(target, stack);
  const frames = stack.flatMap(({ call, image }, index): Frame[] => {
    const machine = machines[index];
    const line = call && lineOf(call);
    if (line) return [lineFrame(line)];
    if (!machine) return call && !(index === 0 && halt.hasLeft) ? [callFrame(call)] : [];
    const guest = guestFrames(target, machine, image, index === 0 ? halt.statement : undefined);
    if (!call) return guest;
    // At the call itself the arguments are what matters, and the function's variables are not yet in place.
    const isEntering = index === 0 && halt.point.kind === 'call';
    const { info, code } = guest.at(-1)!;
    if (isEntering && !code) return [{ ...callFrame(call), machine }];
    if (isEntering || (!machine.placed && guest.length === 1))
      return [{ info: { ...info, name: call.name }, machine, invocation: call }];
    return [...guest, callFrame(call, true)];
  });
  const { invocation } = halt;
  if (invocation) {
    const entered = {
      ...callFrame({ ...invocation, name: invocation.signature.name, image: stack[0]?.image }),
      machine: machines[0],
    };
    if (invocation.result !== undefined) frames.unshift({ ...entered, machine: undefined });
    else
      frames.splice(0, frames.findLastIndex(({ machine }) => machine === machines[0]) + 1, {
        ...entered,
        info: { ...frames[0].info, name: entered.info.name },
      });
  }
  if (halt.stop.problem) {
    const guest = frames.findIndex(({ machine }) => !machine);
    frames.splice(
      0,
      frames.slice(0, guest < 0 ? undefined : guest).findLastIndex(({ info }) => GIVING_UP.test(info.name)) + 1,
    );
  }
  if (halt.point.kind === 'stage')
    frames.unshift({ info: { name: STAGES[halt.point.event], ...placeOfStage(halt.point.event) } });
  const all = [...blamedFrames(halt, frames), ...deviceFrames(target, halt, frames[0]), ...frames];
  return all.length > 0 ? all : [{ info: { name: halt.stop.description, line: 0 } }];
}
